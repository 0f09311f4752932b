package rtpengine

import (
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	futexWait = 128 // FUTEX_WAIT_PRIVATE
	futexWake = 129 // FUTEX_WAKE_PRIVATE
)

const (
	alarmQuiet uint32 = iota
	alarmWaiting
	alarmRung
)

// futexAlarm sleeps in the kernel, which is far more exact than the runtime.
type futexAlarm struct {
	state atomic.Uint32
}

func (a *futexAlarm) sleep(d time.Duration) {
	timeout := unix.NsecToTimespec(int64(min(d, time.Hour)))
	if d <= tickTime {
		// Not worth interrupting, so ringing a busy pacer costs no system call.
		_ = unix.Nanosleep(&timeout, nil)
	} else if a.state.CompareAndSwap(alarmQuiet, alarmWaiting) {
		_, _, _ = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&a.state)), futexWait,
			uintptr(alarmWaiting), uintptr(unsafe.Pointer(&timeout)), 0, 0)
	}
	a.state.Store(alarmQuiet)
}

func (a *futexAlarm) ring() {
	if a.state.Swap(alarmRung) == alarmWaiting {
		_, _, _ = unix.RawSyscall(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&a.state)), futexWake, 1)
	}
}
