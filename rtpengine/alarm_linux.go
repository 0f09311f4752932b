package rtpengine

import (
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// kickDelay puts the kernel's timer just after the runtime's.
const kickDelay = 5 * time.Microsecond

// kernelAlarm sleeps on a runtime timer, which a busy runtime checks at every
// switch. An idle one waits in its poller, whose time-out is in milliseconds, so
// a timerfd that nobody reads ends that wait on time.
//
// A goroutine asleep in a system call would keep its processor until the runtime
// took it away, and then queue for another. One parked on the timerfd would need
// a deadline too, and each change of that has the runtime sort all of its timers.
type kernelAlarm struct {
	*timerAlarm
	fd   int
	file *os.File // keeps fd in the poller
}

func newKernelAlarm() (alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("timerfd_create", err)
	}
	a := &kernelAlarm{timerAlarm: newTimerAlarm(), fd: fd, file: os.NewFile(uintptr(fd), "timerfd")}
	// Setting a deadline fails if the poller did not take the file.
	if err := a.file.SetReadDeadline(time.Time{}); err != nil {
		a.close()
		return nil, err
	}
	return a, nil
}

func (a *kernelAlarm) sleep(d time.Duration) {
	d = min(d, time.Hour)
	start := time.Now()
	spec := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(d + kickDelay))}
	_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, uintptr(a.fd), 0, uintptr(unsafe.Pointer(&spec)), 0, 0, 0)
	if d -= time.Since(start); d <= tickTime {
		time.Sleep(d) // not worth interrupting, so ringing a busy pacer is free
		return
	}
	a.timerAlarm.sleep(d)
}

func (a *kernelAlarm) close() {
	a.timerAlarm.close()
	_ = a.file.Close()
}
