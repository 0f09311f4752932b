//go:build unix

package work

import (
	"syscall"
	"time"
)

// ProcessTime is the CPU time that the process has taken, for whatever purpose.
func ProcessTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // cannot fail
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
