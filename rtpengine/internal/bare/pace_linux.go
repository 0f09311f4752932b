package main

import (
	"os"
	"runtime"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	slotTime  = 2 * time.Millisecond
	slotCount = 10 // in 20 ms
)

// pace returns only if it cannot start.
func pace(by sender, used [slotCount]bool) error {
	runtime.LockOSThread()
	if err := by.start(); err != nil {
		return err
	}
	var start unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_MONOTONIC, &start); err != nil {
		return os.NewSyscallError("clock_gettime", err)
	}
	for tick := int64(0); ; tick++ {
		if slot := int(tick % slotCount); used[slot] {
			sleepUntil(unix.NsecToTimespec(start.Nano() + tick*int64(slotTime)))
			by.sendSlot(slot)
		}
	}
}

// sleepUntil does not tell Go's scheduler, which has nothing else to run.
func sleepUntil(deadline unix.Timespec) {
	for errno := unix.EINTR; errno == unix.EINTR; {
		_, _, errno = unix.RawSyscall6(unix.SYS_CLOCK_NANOSLEEP, unix.CLOCK_MONOTONIC, unix.TIMER_ABSTIME,
			uintptr(unsafe.Pointer(&deadline)), 0, 0, 0)
	}
}
