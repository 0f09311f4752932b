package chore

import (
	"os"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// bell is an eventfd in the runtime's poller. The runtime asks that only when it has nothing to
// run, or else every 10 ms; so behind a chore that only yields, SIP and RTP would wait that long.
type bell struct{ conn syscall.RawConn }

var idleBell = sync.OnceValue(func() bell {
	fd, err := unix.Eventfd(0, unix.EFD_NONBLOCK|unix.EFD_CLOEXEC)
	if err != nil {
		return bell{}
	}
	conn, _ := os.NewFile(uintptr(fd), "eventfd").SyscallConn() // fails only for a nil file
	return bell{conn}
})

// await rings the bell and waits until the poller has heard it. Each write is an edge, so the count is never read.
func (b bell) await() (waited bool) {
	if b.conn == nil {
		return false
	}
	rung := false
	err := b.conn.Read(func(fd uintptr) (done bool) {
		if rung {
			return true
		}
		one := uint64(1)
		_, _, errno := unix.RawSyscall(unix.SYS_WRITE, fd, uintptr(unsafe.Pointer(&one)), unsafe.Sizeof(one))
		rung = errno == 0
		return !rung
	})
	return rung && err == nil
}
