package transport

import (
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// closedPort stays bound, so that no other test gets it. Being connected to itself, it takes
// nobody else's datagrams.
func closedPort(t *testing.T, ip netip.Addr) netip.AddrPort {
	conn := must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(ip, 0))))
	t.Cleanup(func() { conn.Close() })
	_ = must(conn.SyscallConn()).Control(func(fd uintptr) {
		if err := unix.Connect(int(fd), must(unix.Getsockname(int(fd)))); err != nil {
			t.Error(err)
		}
	})
	return addrPort(conn.LocalAddr())
}

// listenForICMP returns a transport that is yet to start, and the errors that it will report.
func listenForICMP(t *testing.T, ip netip.Addr) (*Transport, chan ICMPError) {
	tr := must(Listen(Config{Listen: []Endpoint{{Protocol: UDP, Addr: netip.AddrPortFrom(ip, 0)}}, Log: slog.New(slog.DiscardHandler)}))
	t.Cleanup(tr.Close)
	reports := make(chan ICMPError, 1)
	tr.OnICMPError(func(e *ICMPError) {
		select {
		case reports <- ICMPError{e.Kind, e.To, []byte(string(e.Quote))}:
		default:
		}
	})
	return tr, reports
}

func startAnswering(tr *Transport) {
	tr.Start(func(req *sipmsg.Message, flow Flow) {
		flow.Send(req.Response(sipmsg.OK, "tag").Marshal(), nil)
	}, netip.Addr.IsLoopback)
}

func sendUDP(t *testing.T, tr *Transport, to netip.AddrPort, text string) {
	must(tr.FlowTo(Endpoint{Protocol: UDP, Addr: to})).Send([]byte(text), func(err error) { t.Errorf("sending to %v: %v", to, err) })
}

func wantReport(t *testing.T, reports chan ICMPError, to netip.AddrPort, start string) {
	t.Helper()
	select {
	case got := <-reports:
		if got.Kind != PortUnreachable || got.To != to || !strings.HasPrefix(string(got.Quote), start) {
			t.Errorf("got %s for %v and %q", got.Kind, got.To, got.Quote)
		}
	case <-time.After(patience):
		t.Error("no ICMP error was reported")
	}
}

func TestAClosedPortIsReportedToEveryKindOfListener(t *testing.T) {
	for listener, host := range map[string]string{"127.0.0.1": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::1": "::1", "::": "::1"} {
		t.Run(listener, func(t *testing.T) {
			tr, reports := listenForICMP(t, netip.MustParseAddr(listener))
			startAnswering(tr)
			closed := closedPort(t, netip.MustParseAddr(host))
			for _, start := range []string{"first", "second"} {
				sendUDP(t, tr, closed, start+strings.Repeat("x", 2000))
				wantReport(t, reports, closed, start)
			}
		})
	}
}

func TestAnErrorThatASendMeetsIsStillReported(t *testing.T) {
	tr, reports := listenForICMP(t, localhost)
	closed, healthy := closedPort(t, localhost), dial(t, UDP, tr.Endpoints()[0].Addr)
	sendUDP(t, tr, closed, "lost")
	sendUDP(t, tr, addrPort(healthy.LocalAddr()), "arrives")
	if _, err := healthy.reader.Peek(len("arrives")); err != nil {
		t.Error(err)
	}
	startAnswering(tr)
	wantReport(t, reports, closed, "lost")
}

func TestICMPErrorsCostAHealthyPeerNoMessage(t *testing.T) {
	tr, _ := listenForICMP(t, localhost)
	startAnswering(tr)
	closed, healthy := closedPort(t, localhost), dial(t, UDP, tr.Endpoints()[0].Addr)
	// In all, many times what the receive buffer holds.
	for range 1000 {
		var senders sync.WaitGroup
		for range 2 {
			senders.Go(func() {
				for range 10 {
					sendUDP(t, tr, closed, "lost")
				}
			})
		}
		healthy.send(request("id", "h;rport", ""))
		senders.Wait()
		healthy.expect(sipmsg.OK, "id")
	}
}

func TestASendStillFailsForItsOwnFault(t *testing.T) {
	tr, _ := listenForICMP(t, localhost)
	startAnswering(tr)
	failed := make(chan error, 1)
	must(tr.FlowTo(tr.Endpoints()[0])).Send(make([]byte, sipmsg.MaxSize), func(err error) { failed <- err })
	wantFailure(t, failed, "message too long")
}

func TestOnlyTheErrorsThatRFC3261NamesCount(t *testing.T) {
	const v4, v6 = unix.SO_EE_ORIGIN_ICMP, unix.SO_EE_ORIGIN_ICMP6
	for originTypeCode, want := range map[[3]uint8]ICMPKind{
		{v4, 3, 0}: NetworkUnreachable, {v4, 3, 1}: HostUnreachable, {v4, 3, 2}: ProtocolUnreachable, {v4, 3, 3}: PortUnreachable,
		{v6, 1, 0}: NetworkUnreachable, {v6, 1, 3}: HostUnreachable, {v6, 1, 4}: PortUnreachable,
		{v4, 12, 0}: ParameterProblem, {v6, 4, 1}: ParameterProblem,
		{v4, 3, 4}: "", {v6, 2, 0}: "", // too big
		{v4, 11, 0}: "", {v6, 3, 0}: "", // time exceeded
		{v4, 4, 0}: "", {v4, 5, 1}: "", // source quench, redirect
		{unix.SO_EE_ORIGIN_LOCAL, 3, 3}: "",
	} {
		if got := kindOf(unix.SockExtendedErr{Origin: originTypeCode[0], Type: originTypeCode[1], Code: originTypeCode[2]}); got != want {
			t.Errorf("%v: got %q, want %q", originTypeCode, got, want)
		}
	}
}
