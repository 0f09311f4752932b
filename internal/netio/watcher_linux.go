package netio

import (
	"errors"
	"os"
	"runtime"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// rtpSocket reads a bounded number of the datagrams that are waiting.
type rtpSocket interface{ readRTP(buffer []byte) }

// watcher has a goroutine that reads sockets as soon as they have a datagram. They are in an
// epoll instance of their own, which Go's poller watches, so no thread sleeps in the kernel.
type watcher struct {
	fd      int
	file    *os.File
	stopped chan struct{}

	sockets sync.Map // an rtpSocket by descriptor

	// The goroutine's own.
	events [BatchSize]unix.EpollEvent
	buffer [MaxReceiveSize]byte
}

func startWatcher() (*watcher, error) {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	err = unix.SetNonblock(fd, true)
	w := &watcher{fd: fd, file: os.NewFile(uintptr(fd), "epoll"), stopped: make(chan struct{})}
	conn, connErr := w.file.SyscallConn()
	// Setting a deadline fails if the poller did not take the file.
	if err = errors.Join(err, connErr, w.file.SetReadDeadline(time.Time{})); err != nil {
		return nil, errors.Join(err, w.file.Close())
	}
	go w.run(conn)
	return w, nil
}

func (w *watcher) run(conn syscall.RawConn) {
	defer close(w.stopped)
	readReady := w.readReady // made once, as a method value allocates
	for conn.Read(readReady) == nil {
		runtime.Gosched() // a pacer may be due
	}
}

// readReady reports whether more may be waiting.
func (w *watcher) readReady(fd uintptr) bool {
	ready, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, fd, uintptr(unsafe.Pointer(&w.events)), uintptr(len(w.events)), 0, 0, 0)
	if errno != 0 {
		return errno == unix.EINTR
	}
	for _, event := range w.events[:ready] {
		if socket, ok := w.sockets.Load(event.Fd); ok {
			socket.(rtpSocket).readRTP(w.buffer[:])
		}
	}
	return ready > 0
}

func (w *watcher) add(fd int, socket rtpSocket) error {
	w.sockets.Store(int32(fd), socket)
	err := unix.EpollCtl(w.fd, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)})
	if err != nil {
		w.sockets.Delete(int32(fd))
	}
	return os.NewSyscallError("epoll_ctl", err)
}

// remove must come before the socket is closed: a child process may still hold it open.
func (w *watcher) remove(fd int) {
	_ = unix.EpollCtl(w.fd, unix.EPOLL_CTL_DEL, fd, nil) // fails only if it was never added
	w.sockets.Delete(int32(fd))
}

func (w *watcher) close() {
	_ = w.file.Close()
	<-w.stopped
}
