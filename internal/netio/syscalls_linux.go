package netio

import (
	"net/netip"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/dscp"
	"github.com/ims-mrf/mrf/internal/sockaddr"
)

// The wrappers in x/sys/unix allocate an address for each datagram, and tell
// the scheduler of calls that never block. These do neither.

// callWithAddress is bind or connect.
func callWithAddress(trap uintptr, fd int, sa sockaddr.Inet) error {
	_, _, errno := unix.RawSyscall(trap, uintptr(fd), uintptr(unsafe.Pointer(&sa)), unsafe.Sizeof(sa))
	return errorOf(errno)
}

// openUDP returns a socket of the given type, SOCK_DGRAM or SOCK_RAW.
func openUDP(kind int, ipv6 bool, class uint8) (int, error) {
	family := unix.AF_INET
	if ipv6 {
		family = unix.AF_INET6
	}
	fd, err := unix.Socket(family, kind|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.IPPROTO_UDP)
	if err != nil {
		return 0, os.NewSyscallError("socket", err)
	}
	if err := dscp.Mark(uintptr(fd), ipv6, class); err != nil {
		closeAll(fd)
		return 0, err
	}
	return fd, nil
}

func bindUDP(ip netip.Addr, port uint16, class uint8) (int, error) {
	fd, err := openUDP(unix.SOCK_DGRAM, ip.Is6(), class)
	if err != nil {
		return 0, err
	}
	if err := callWithAddress(unix.SYS_BIND, fd, sockaddr.Of(netip.AddrPortFrom(ip, port))); err != nil {
		closeAll(fd)
		return 0, os.NewSyscallError("bind", err)
	}
	return fd, nil
}

func bindPair(local netip.AddrPort, class uint8) (media, control int, err error) {
	if media, err = bindUDP(local.Addr(), local.Port(), class); err != nil {
		return 0, 0, bindError(err)
	}
	if control, err = bindUDP(local.Addr(), local.Port()+1, class); err != nil {
		closeAll(media)
		return 0, 0, bindError(err)
	}
	return media, control, nil
}

// enlargeBuffers gets what net.core.wmem_max and rmem_max allow, or all with CAP_NET_ADMIN.
func enlargeBuffers(fd, size int) {
	for forced, capped := range map[int]int{unix.SO_SNDBUFFORCE: unix.SO_SNDBUF, unix.SO_RCVBUFFORCE: unix.SO_RCVBUF} {
		if unix.SetsockoptInt(fd, unix.SOL_SOCKET, forced, size) != nil {
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, capped, size)
		}
	}
}

// CheckFree returns the error of Backend.Open for a pair of ports, and binds them only for an instant.
func CheckFree(local netip.AddrPort) error {
	media, control, err := bindPair(local, 0)
	if err == nil {
		closeAll(media, control)
	}
	return err
}

func connect(fd int, to netip.AddrPort) error {
	return callWithAddress(unix.SYS_CONNECT, fd, sockaddr.Of(to))
}

// disconnect connects to AF_UNSPEC, which cannot fail on a UDP socket.
func disconnect(fd int) { _ = callWithAddress(unix.SYS_CONNECT, fd, sockaddr.Inet{}) }

// sendTo sends to the connected peer if to is zero.
func sendTo(fd int, b []byte, to netip.AddrPort) error {
	var (
		address *sockaddr.Inet
		size    uintptr
	)
	if to.IsValid() {
		sa := sockaddr.Of(to)
		address, size = &sa, unsafe.Sizeof(sa)
	}
	_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(fd), uintptr(unsafe.Pointer(&b[0])), uintptr(len(b)),
		unix.MSG_DONTWAIT, uintptr(unsafe.Pointer(address)), size)
	return errorOf(errno)
}

// discardQueued empties a socket of what anyone could send it before it was connected,
// which would leave no room for the peer.
func discardQueued(fd int) {
	const maxDiscards = 4096 // the default buffer holds a few hundred
	for range maxDiscards {
		if _, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(fd), 0, 0, unix.MSG_DONTWAIT, 0, 0); errno == unix.EAGAIN {
			return
		}
	}
}

// closeAll ignores errors: Linux frees a descriptor whatever close returns.
func closeAll(fds ...int) {
	for _, fd := range fds {
		_ = unix.Close(fd)
	}
}

func errorOf(errno unix.Errno) error {
	if errno != 0 {
		return errno
	}
	return nil
}
