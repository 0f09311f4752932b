package transport

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/sockaddr"
)

// rawSocket is a UDP socket that wakes as few threads as it can, since a wake-up costs as much as
// a message. In Go's poller a socket wakes one for each datagram in either direction, and a system
// call that is not raw wakes another. So the poller has only an epoll instance of ours, which has
// the socket only while the reader wants to hear of each arrival.
type rawSocket struct {
	local  net.Addr
	epoll  *os.File
	poller syscall.RawConn // of epoll
	zones  zones

	closing sync.RWMutex // held for reading by whoever uses fd
	fd      int          // -1 once closed
	waiting sync.Mutex   // lets a full buffer tie up one thread, and not one for each sender

	// These belong to the one reader.
	pace       readPace
	run        int // datagrams since the socket was last empty
	lastLook   Backlog
	isWatched  bool
	tryReceive func(epoll uintptr) (done bool) // made once, as a method value allocates
	buffer     []byte
	size       int
	source     sockaddr.Inet
	errno      unix.Errno
}

// newRawSocket takes the socket from conn, and closes conn.
func newRawSocket(conn *net.UDPConn) (*rawSocket, error) {
	defer conn.Close()
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	_ = unix.SetNonblock(epoll, true) // has NewFile put it in the poller; cannot fail on a new descriptor
	s := &rawSocket{local: conn.LocalAddr(), epoll: os.NewFile(uintptr(epoll), "epoll")}
	s.tryReceive = s.recvfrom
	if s.poller, err = s.epoll.SyscallConn(); err == nil {
		s.fd, err = blockingCopyOf(conn)
	}
	if err != nil {
		s.epoll.Close()
		return nil, err
	}
	return s, nil
}

func blockingCopyOf(conn *net.UDPConn) (fd int, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return 0, err
	}
	if err := raw.Control(func(own uintptr) { fd, err = unix.FcntlInt(own, unix.F_DUPFD_CLOEXEC, 0) }); err != nil {
		return 0, err
	}
	if err != nil {
		return 0, os.NewSyscallError("fcntl", err)
	}
	_ = unix.SetNonblock(fd, false) // cannot fail on a new descriptor
	return fd, nil
}

func (s *rawSocket) LocalAddr() net.Addr { return s.local }

// Close closes the epoll instance first, which ends the reader's wait.
func (s *rawSocket) Close() error {
	if err := s.epoll.Close(); err != nil {
		return err
	}
	_ = unix.Shutdown(s.fd, unix.SHUT_WR) // frees a sender that waits, though it reports ENOTCONN
	s.closing.Lock()
	defer s.closing.Unlock()
	fd := s.fd
	s.fd = -1
	return os.NewSyscallError("close", unix.Close(fd))
}

// interrupt makes the present or the next receive fail.
func (s *rawSocket) interrupt() {
	_ = s.epoll.SetReadDeadline(time.Unix(1, 0)) // fails only once closed
}

func (s *rawSocket) receive(buffer []byte) (int, netip.AddrPort, error) {
	for s.buffer = buffer; ; time.Sleep(readPause) {
		switch err := s.poller.Read(s.tryReceive); {
		case errors.Is(err, os.ErrDeadlineExceeded):
			_ = s.epoll.SetReadDeadline(time.Time{}) // fails only once closed, as the next read will
			return 0, netip.AddrPort{}, err
		case err != nil:
			return 0, netip.AddrPort{}, net.ErrClosed
		case s.errno == 0:
			s.pace.count()
			s.run++
			return s.size, s.zones.addrPort(&s.source), nil
		case s.errno != unix.EAGAIN:
			return 0, netip.AddrPort{}, os.NewSyscallError("recvfrom", s.errno)
		}
	}
}

// recvfrom is done with EAGAIN if the reader is to pause, and not to wait.
func (s *rawSocket) recvfrom(epoll uintptr) (done bool) {
	s.closing.RLock()
	defer s.closing.RUnlock()
	sourceSize := uint32(len(s.source))
	size, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(s.fd), uintptr(unsafe.Pointer(&s.buffer[0])), uintptr(len(s.buffer)),
		unix.MSG_DONTWAIT, uintptr(unsafe.Pointer(&s.source)), uintptr(unsafe.Pointer(&sourceSize)))
	if s.size, s.errno = int(size), errno; errno != unix.EAGAIN {
		return true
	}
	s.run, s.lastLook = 0, KeepingUp
	s.watch(int(epoll), !s.pace.shouldPause(time.Now()))
	return !s.isWatched
}

func (s *rawSocket) backlog() Backlog {
	if s.run < shortRun || s.run%lookInterval != 0 {
		return s.lastLook
	}
	s.closing.RLock()
	defer s.closing.RUnlock()
	var memory [unix.SK_MEMINFO_VARS]uint32 // stays zero on a failure
	size := uint32(unsafe.Sizeof(memory))
	_, _, _ = unix.RawSyscall6(unix.SYS_GETSOCKOPT, uintptr(s.fd), unix.SOL_SOCKET, unix.SO_MEMINFO, uintptr(unsafe.Pointer(&memory)), uintptr(unsafe.Pointer(&size)), 0)
	s.lastLook = backlogOf(memory[unix.SK_MEMINFO_RMEM_ALLOC], memory[unix.SK_MEMINFO_RCVBUF], s.lastLook)
	return s.lastLook
}

// watch leaves things as they are if it fails. A socket that is not watched is still read.
func (s *rawSocket) watch(epoll int, wanted bool) {
	operation := unix.EPOLL_CTL_DEL
	if wanted {
		operation = unix.EPOLL_CTL_ADD
	}
	if wanted != s.isWatched && unix.EpollCtl(epoll, operation, s.fd, &unix.EpollEvent{Events: unix.EPOLLIN}) == nil {
		s.isWatched = wanted
	}
}

func (s *rawSocket) send(data []byte, to netip.AddrPort) error {
	s.closing.RLock()
	defer s.closing.RUnlock()
	if s.fd < 0 {
		return net.ErrClosed
	}
	if errno := s.sendto(data, s.zones.sockaddr(to)); errno != 0 {
		return &net.OpError{Op: "write", Net: network("udp", to.Addr()), Source: s.local, Addr: net.UDPAddrFromAddrPort(to), Err: os.NewSyscallError("sendto", errno)}
	}
	return nil
}

// sendto tells the scheduler only when it has to wait for room in the buffer.
func (s *rawSocket) sendto(data []byte, to sockaddr.Inet) unix.Errno {
	fd, start, size := uintptr(s.fd), unsafe.SliceData(data), uintptr(len(data))
	_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(start)), size, unix.MSG_DONTWAIT, uintptr(unsafe.Pointer(&to)), uintptr(len(to)))
	for errno == unix.EAGAIN || errno == unix.EINTR {
		s.waiting.Lock()
		_, _, errno = unix.Syscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(start)), size, 0, uintptr(unsafe.Pointer(&to)), uintptr(len(to)))
		s.waiting.Unlock()
	}
	return errno
}
