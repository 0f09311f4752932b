package rtpengine

import (
	"errors"
	"net/netip"
	"syscall"
	"testing"

	"github.com/pion/rtcp"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
)

// hearOnly has the kernel refuse what comes from any other port.
func hearOnly(tb testing.TB, socket *rtptest.Socket, port uint16) {
	tb.Helper()
	raw, err := socket.Conn.SyscallConn()
	must(tb, err)
	ip := socket.Server
	var only syscall.Sockaddr = &syscall.SockaddrInet6{Addr: ip.As16(), Port: int(port)}
	if ip.Is4() {
		only = &syscall.SockaddrInet4{Addr: ip.As4(), Port: int(port)}
	}
	must(tb, raw.Control(func(fd uintptr) { err = syscall.Connect(int(fd), only) }))
	must(tb, err)
}

func TestWhatCameBeforeConnectLeavesRoomForThePeer(t *testing.T) {
	t.Parallel()
	e, _ := newManualEngine(t, BackendSend)
	c, stranger := openCall(t, e, loopback), rtptest.Listen(t, loopback)
	for range 500 { // more than a socket holds
		stranger.Send(c.Port()+1, receiverReport(t, rtcp.ReceptionReport{SSRC: c.ssrc, TotalLost: 99}))
	}
	must(t, c.Connect(c.far))
	c.control.Send(c.Port()+1, receiverReport(t, rtcp.ReceptionReport{SSRC: c.ssrc, TotalLost: 1}))
	if got := c.Close(); got.PacketsLost != 1 {
		t.Errorf("got %+v, want the peer's report of 1 lost", got)
	}
}

func TestStrangersKeysBeforeConnectDoNotCount(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		c := openCall(t, newEngine(t, Config{Backend: backend}), loopback)
		stranger := c.site.listen(t, loopback)
		for i := range uint32(20) {
			stranger.Send(c.Port(), keyPacket(t, i, 1, true))
		}
		must(t, c.Connect(c.far))
		c.media.Send(c.Port(), keyPacket(t, 100, 2, true))
		c.expectDigits("2")
	})
}

func TestKeyIsReadBehindAnICMPError(t *testing.T) {
	t.Parallel()
	e := newEngine(t, Config{Backend: BackendSend})
	c := connectCall(t, e)
	c.far.Format.PacketTime = codec.PacketTimeStep
	must(t, c.Connect(c.far))
	c.media.Send(c.Port(), keyPacket(t, 1, 7, true))
	hearOnly(t, c.media, c.control.Addr.Port()) // so it answers the stream as a closed port does
	must(t, c.Play(loop(noise(160))))
	c.expectDigits("7")
}

// It changes the whole process's limit, so it does not run in parallel.
func TestKeysAreReadUnderALowDescriptorLimit(t *testing.T) {
	c := connectCall(t, newEngine(t, Config{Backend: BackendSend}))
	const pollGroupSize = 128 // the sockets that the back end asks about at once
	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
	must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: pollGroupSize - 1, Max: limit.Max}))
	defer func() { must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit)) }()
	c.media.Send(c.Port(), keyPacket(t, 1, 4, true))
	c.expectDigits("4")
}

func TestAClosedPortIsFoundUnreachable(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		e := newEngine(t, Config{Backend: backend})
		open, closed := connectCall(t, e), []*call{connectCall(t, e), connectCall(t, e), openCall(t, e, netip.IPv6Loopback())}
		must(t, closed[1].SetSink(new(counter)))
		must(t, open.Play(loop(noise(160))))
		for _, c := range closed {
			hearOnly(t, c.media, c.control.Addr.Port())
			c.far.Format.PacketTime = codec.PacketTimeStep
			must(t, c.Connect(c.far))
			must(t, c.Play(loop(noise(160))))
		}
		for _, c := range closed {
			if c.expect(Event{Kind: PeerUnreachable}); !c.Stats().Unreachable {
				t.Errorf("got %+v", c.Stats())
			}
		}
		if open.Stats().Unreachable || e.Stats().SendErrors > 0 {
			t.Errorf("another stream has %+v, and the engine %d errors", open.Stats(), e.Stats().SendErrors)
		}
	})
}

func TestAnICMPErrorIsNotBlamedOnAnotherStreamToThatPort(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		if backend == BackendSharedPort {
			t.Skip("the phone cannot tell its streams apart")
		}
		e := newEngine(t, Config{Backend: backend})
		dead, live := openCall(t, e, loopback), openCall(t, e, loopback)
		hearOnly(t, live.media, live.Port())
		live.far.Format.PacketTime = codec.PacketTimeStep
		for _, c := range []*call{dead, live} {
			must(t, errors.Join(c.Connect(live.far), c.Play(loop(noise(160)))))
		}
		if dead.expect(Event{Kind: PeerUnreachable}); live.Stats().Unreachable {
			t.Error("the stream that is heard was blamed")
		}
	})
}
