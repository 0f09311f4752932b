package rtpengine

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
)

// tap returns a function that gives the packets that the stack has seen on our link, as tcpdump would.
func (w wired) tap() func() [][]byte {
	const everyProtocol = unix.ETH_P_ALL << 8 // in network order
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	must(w.t, err)
	w.t.Cleanup(func() { unix.Close(fd) })
	must(w.t, unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: everyProtocol, Ifindex: w.ourLink().Attrs().Index}))
	return func() (packets [][]byte) {
		for {
			packet := make([]byte, 1500)
			n, err := unix.Read(fd, packet)
			if err != nil {
				return packets
			}
			packets = append(packets, packet[:n])
		}
	}
}

func TestXDPKeepsAudioFromTheStack(t *testing.T) {
	onBothFamilies(t, func(t *testing.T, w wired, ip netip.Addr) {
		seen, c := w.tap(), w.play(w.server(ip), w.listen(t, ip))
		for range 20 {
			c.media.Send(c.Port(), marshalRTP(t, 0, 0, noise(160)))
		}
		key := keyPacket(t, 1, 7, true)
		c.media.Send(c.Port(), key)
		c.expectDigits("7")
		c.packets(2)
		var sawKey bool
		for _, packet := range seen() {
			if sawKey = sawKey || bytes.HasSuffix(packet, key); bytes.HasSuffix(packet, noise(160)) {
				t.Fatal("the stack saw audio")
			}
		}
		if !sawKey {
			t.Error("the tap is deaf")
		}
	})
}

func TestXDPLeavesOtherProgramsTheirDatagrams(t *testing.T) {
	onBothFamilies(t, func(t *testing.T, w wired, ip netip.Addr) {
		c, audio := w.play(w.server(ip), w.listen(t, ip)), marshalRTP(t, 0, 0, noise(160))
		wantToArrive := func(from *rtptest.Socket, port uint16) {
			t.Helper()
			other := rtptest.ListenAt(t, netip.AddrPortFrom(w.server(ip), port))
			defer other.Conn.Close()
			from.Send(port, audio)
			other.Read(from.Addr.Port())
		}
		wantToArrive(c.media, c.Port()+2)       // in the range, but free
		wantToArrive(w.listen(t, ip), c.Port()) // ours, but not from the call's peer
		c.Close()
		wantToArrive(c.media, c.Port())
	})
}

func TestXDPRefusesOnlyWhatASocketWould(t *testing.T) {
	t.Parallel()
	w := newWired(t, Config{})
	c := openCall(t, w.Engine, loopback)
	refused := func(patience time.Duration) bool {
		hearOnly(t, c.media, c.Port())
		_, err := c.media.Conn.Write([]byte("early"))
		must(t, errors.Join(err, c.media.Conn.SetReadDeadline(time.Now().Add(patience))))
		_, err = c.media.Conn.Read(make([]byte, 1))
		var failure *net.OpError
		return errors.As(err, &failure) && errors.Is(failure, syscall.ECONNREFUSED)
	}
	if refused(quiet) {
		t.Error("a port that awaits its peer's SDP drew an ICMP error")
	}
	if c.Close(); !refused(patience) {
		t.Error("a closed port drew none")
	}
}

func TestXDPKeepsAFloodFromOtherCallsKeys(t *testing.T) {
	t.Parallel()
	e := newEngine(t, Config{Backend: BackendXDP})
	flooder, second, other := connectCall(t, e), connectCall(t, e), connectCall(t, e)
	flood, huge := append(keyPacket(t, 1, 1, true), make([]byte, 1400)...), make([]byte, 65000)
	for round := range uint32(5) {
		for i := range 20000 { // more than an inbox holds
			if flooder.media.Send(flooder.Port(), flood); i < 256 {
				flooder.control.Send(flooder.Port()+1, huge)
				second.control.Send(second.Port()+1, huge)
			}
		}
		other.media.Send(other.Port(), keyPacket(t, round, 2, true))
		other.expectDigits("2")
	}
}

// It counts the whole process's descriptors, so it does not run in parallel.
func TestXDPStreamsTakeNoDescriptors(t *testing.T) {
	e := newEngine(t, Config{Backend: BackendXDP})
	sink := siteOf(e).listen(t, loopback)
	before, ports := openDescriptors(t), map[uint16]bool{}
	for _, s := range playMany(t, e, sink, 200) {
		ports[s.Port()] = true
	}
	if more := openDescriptors(t) - before; more > 2 || len(ports) != 200 { // netlink takes one now and then
		t.Errorf("200 streams have %d ports and %d descriptors", len(ports), more)
	}
}
