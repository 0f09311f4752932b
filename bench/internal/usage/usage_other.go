//go:build !linux

package usage

import (
	"errors"
	"fmt"
)

func OfProcess(int) (Process, error) {
	return Process{}, fmt.Errorf("reading a process's CPU and memory needs Linux: %w", errors.ErrUnsupported)
}

func PeakResident(pid int) (int64, error) {
	_, err := OfProcess(pid)
	return 0, err
}

func Descriptors(int) (open, limit int) { return 0, 0 }

func OfMachine() Machine { return Machine{} }

func Processor() string { return "" }
