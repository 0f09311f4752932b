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

	"github.com/ims-mrf/mrf/internal/work"
)

// A watcher that finds worthGathering sockets ready within gatherTime lets datagrams gather for
// that long. To be woken for each would cost more than to forward it.
const (
	gatherTime     = time.Millisecond
	worthGathering = 2
)

// readFunc reads a bounded number of the datagrams that wait at a socket.
type readFunc func(*receiveBatch) (more bool)

// watcher has a goroutine that reads sockets as soon as they have a datagram. They are in an
// epoll instance of their own. That is in a second, the bell, which Go's poller watches. So no
// thread sleeps in the kernel, and with the bell muted none is woken while datagrams gather.
type watcher struct {
	sockets int
	bell    *os.File
	stopped chan struct{}

	mu      sync.Mutex
	readers []readFunc // by descriptor

	// The goroutine's own.
	batch     *receiveBatch
	events    [BatchSize]unix.EpollEvent
	ready     [BatchSize]readFunc
	lastFound time.Time
	next      nextRound
}

// nextRound says when a watcher is to read again.
type nextRound uint8

const (
	whenRung nextRound = iota
	whenGathered
	atOnce
)

func startWatcher() (*watcher, error) {
	sockets, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	bell, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		closeAll(sockets)
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	err = errors.Join(unix.SetNonblock(bell, true), unix.EpollCtl(bell, unix.EPOLL_CTL_ADD, sockets, &unix.EpollEvent{Events: unix.EPOLLIN}))
	w := &watcher{sockets: sockets, bell: os.NewFile(uintptr(bell), "epoll"), stopped: make(chan struct{}), batch: newReceiveBatch()}
	conn, connErr := w.bell.SyscallConn()
	// Setting a deadline fails if the poller did not take the file.
	if err = errors.Join(err, connErr, w.bell.SetReadDeadline(time.Time{})); err != nil {
		closeAll(sockets)
		return nil, errors.Join(err, w.bell.Close())
	}
	go w.run(conn)
	return w, nil
}

func (w *watcher) run(bell syscall.RawConn) {
	defer close(w.stopped)
	round := w.round // made once, as a method value allocates
	for bell.Read(round) == nil {
		if w.next == whenGathered {
			time.Sleep(gatherTime)
		} else {
			runtime.Gosched() // a pacer may be due
		}
	}
}

// round reads what is waiting, and reports whether the watcher is too busy to wait for its bell.
func (w *watcher) round(bell uintptr) (busy bool) {
	wasBusy := w.next != whenRung
	found, more := w.readReady()
	now := time.Now()
	switch {
	case more:
		w.next = atOnce
	case found >= worthGathering || found > 0 && !wasBusy && now.Sub(w.lastFound) < gatherTime/worthGathering:
		w.next = whenGathered
	default:
		w.next = whenRung
	}
	if found > 0 {
		w.lastFound = now
	}
	if busy = w.next != whenRung; busy != wasBusy {
		var rings unix.EpollEvent
		if !busy {
			rings.Events = unix.EPOLLIN
		}
		_ = unix.EpollCtl(int(bell), unix.EPOLL_CTL_MOD, w.sockets, &rings) // cannot fail
		// The kernel may not ring for what came just before the bell was unmuted.
		if !busy && pollNow(w.sockets, w.events[:1]) > 0 {
			return w.round(bell)
		}
	}
	return busy
}

func (w *watcher) readReady() (found int, more bool) {
	began := time.Now()
	found = pollNow(w.sockets, w.events[:])
	w.mu.Lock()
	for i, event := range w.events[:found] {
		w.ready[i] = w.readers[event.Fd]
	}
	w.mu.Unlock()
	more = found == len(w.events)
	for _, read := range w.ready[:found] {
		if read != nil && read(w.batch) {
			more = true
		}
	}
	clear(w.ready[:found]) // or closed ports would stay in memory
	work.Receiving.Charge(began, w.batch.total)
	w.batch.total = 0
	return found, more
}

func pollNow(epoll int, events []unix.EpollEvent) (count int) {
	n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(epoll), uintptr(unsafe.Pointer(&events[0])), uintptr(len(events)), 0, 0, 0)
	if errno != 0 {
		return 0
	}
	return int(n)
}

func (w *watcher) add(fd int, read readFunc) error {
	w.setReader(fd, read)
	err := unix.EpollCtl(w.sockets, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)})
	if err != nil {
		w.setReader(fd, nil)
	}
	return os.NewSyscallError("epoll_ctl", err)
}

// remove must come before the socket is closed: a child process may still hold it open.
func (w *watcher) remove(fd int) {
	_ = unix.EpollCtl(w.sockets, unix.EPOLL_CTL_DEL, fd, nil) // fails only if it was never added
	w.setReader(fd, nil)
}

func (w *watcher) setReader(fd int, read readFunc) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if missing := fd + 1 - len(w.readers); missing > 0 {
		w.readers = append(w.readers, make([]readFunc, missing)...)
	}
	w.readers[fd] = read
}

func (w *watcher) close() {
	_ = w.bell.Close()
	<-w.stopped
	closeAll(w.sockets)
}
