package transport

import (
	"net"
	"net/netip"
	"syscall"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/certs"
	"github.com/ims-mrf/mrf/internal/testutil/certtest"
	"github.com/ims-mrf/mrf/internal/testutil/dscptest"
)

const af31 = 26

func TestDatagramsCarryTheDSCP(t *testing.T) {
	for _, ip := range []netip.Addr{localhost, netip.IPv6Loopback()} {
		p := dial(t, UDP, start(t, UDP, ip, Config{DSCP: af31}).Endpoints()[0].Addr)
		marks := dscptest.Watch(t, p.Conn.(*net.UDPConn))
		p.send(request("id", "h;rport", ""))
		if got := marks.Next(time.Now().Add(patience)); got != af31 {
			t.Errorf("%v: DSCP %d", ip, got)
		}
	}
}

func onSocket(conn syscall.Conn, do func(fd int)) {
	_ = must(conn.SyscallConn()).Control(func(fd uintptr) { do(int(fd)) })
}

// Of a connection's packets, the kernel shows an unprivileged reader only the SYN. So the
// accepted side is judged by its socket's setting.
func TestConnectionsCarryTheDSCP(t *testing.T) {
	store := must(certs.Open(certtest.NewAuthority(t).Issue("us.test").Files))
	for _, ip := range []netip.Addr{localhost, netip.IPv6Loopback()} {
		for _, protocol := range []Protocol{TCP, TLS} {
			settings := Config{DSCP: af31, Certificates: store}
			listener := listenTCP(t, ip)
			onSocket(listener, func(fd int) { _ = unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_SAVE_SYN, 1) })
			sendTo(start(t, protocol, ip, settings), Endpoint{Protocol: protocol, Addr: addrPort(listener.Addr())})
			conn := must(listener.AcceptTCP())
			onSocket(conn, func(fd int) {
				var syn [256]byte
				size := uint32(len(syn))
				_, _, _ = unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(fd), unix.IPPROTO_TCP, unix.TCP_SAVED_SYN,
					uintptr(unsafe.Pointer(&syn)), uintptr(unsafe.Pointer(&size)), 0)
				got := syn[1] >> 2
				if ip.Is6() {
					got = (syn[0]<<4 | syn[1]>>4) >> 2
				}
				if got != af31 {
					t.Errorf("%s to %v: the SYN has DSCP %d", protocol, ip, got)
				}
			})
			conn.Close()

			settings.Listen = []Endpoint{{Protocol: protocol, Addr: netip.AddrPortFrom(ip, 0)}}
			idle := must(Listen(settings))
			dial(t, TCP, idle.Endpoints()[0].Addr)
			accepted := must(idle.listeners[0].streams.socket.Accept())
			onSocket(accepted.(*net.TCPConn), func(fd int) {
				level, option := unix.IPPROTO_IP, unix.IP_TOS
				if ip.Is6() {
					level, option = unix.IPPROTO_IPV6, unix.IPV6_TCLASS
				}
				if got := must(unix.GetsockoptInt(fd, level, option)) >> 2; got != af31 {
					t.Errorf("%s from %v: DSCP %d", protocol, ip, got)
				}
			})
			accepted.Close()
			idle.Close()
		}
	}
}
