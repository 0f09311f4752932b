package pacer

import (
	"errors"
	"os"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// backstopDelay puts the runtime's timer just after the kernel's.
const backstopDelay = 100 * time.Microsecond

// kernelAlarm parks the pacer on a timerfd in Go's poller, which is as exact as
// nanosleep. A goroutine asleep in a system call would keep its processor until
// the runtime took it away, and then queue for another.
//
// A busy runtime seldom asks its poller, but it checks its timers at every
// switch and runs their goroutines next. So each sleep has a deadline too.
type kernelAlarm struct {
	fd int
	// Sleeps take turns at two handles on fd, so that each finds its last deadline expired.
	// Moving one that is pending makes the runtime go through every timer of every call.
	handles [2]timerHandle

	rung, listening atomic.Bool

	// The sleeper's own.
	poll         func(uintptr) bool // made once, as a method value allocates
	delay        time.Duration
	light, armed bool
}

type timerHandle struct {
	file *os.File
	conn syscall.RawConn
}

func (h *timerHandle) open(fd int) (err error) {
	h.file = os.NewFile(uintptr(fd), "timerfd")
	h.conn, err = h.file.SyscallConn()
	// Setting a deadline fails if the poller did not take the file.
	return errors.Join(err, h.file.SetReadDeadline(time.Time{}))
}

// NewKernelAlarm returns the most exact alarm that the system has.
func NewKernelAlarm() (Alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("timerfd_create", err)
	}
	twin, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		_ = unix.Close(fd)
		return nil, os.NewSyscallError("fcntl", err)
	}
	a := &kernelAlarm{fd: fd}
	a.poll = a.armOnce
	if err = errors.Join(a.handles[0].open(fd), a.handles[1].open(twin)); err != nil {
		a.close()
		return nil, err
	}
	return a, nil
}

func (a *kernelAlarm) sleep(d time.Duration, light bool) {
	a.delay, a.light, a.armed = min(d, time.Hour), light, false
	a.handles[0], a.handles[1] = a.handles[1], a.handles[0]
	_ = a.handles[0].file.SetReadDeadline(time.Now().Add(a.delay + backstopDelay))
	_ = a.handles[0].conn.Read(a.poll) // an error is the deadline
	a.listening.Store(false)
	a.rung.Store(false)
}

// armOnce is called before the wait and after it, and reports whether it is over.
func (a *kernelAlarm) armOnce(uintptr) bool {
	if a.armed {
		return true
	}
	a.armed = true
	a.set(a.delay)
	if !a.light {
		return false
	}
	a.listening.Store(true)
	return a.rung.Load()
}

func (a *kernelAlarm) ring() {
	if !a.rung.Swap(true) && a.listening.Load() {
		a.set(1)
	}
}

// set also clears the last expiry, so the timer is never read.
func (a *kernelAlarm) set(d time.Duration) {
	spec := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(d))}
	_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, uintptr(a.fd), 0, uintptr(unsafe.Pointer(&spec)), 0, 0, 0)
}

func (a *kernelAlarm) close() {
	for _, h := range a.handles {
		_ = h.file.Close()
	}
}
