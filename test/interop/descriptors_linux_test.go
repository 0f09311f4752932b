package interop

import (
	"bufio"
	"fmt"
	"net"
	"net/netip"
	"net/textproto"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

func newLimitedTest(t *testing.T, descriptors uint64, streams int) loadTest {
	t.Helper()
	c := newLoadTest(t, 100, "rtp: {shards: 1}\n")
	if err := unix.Prlimit(c.server.PID(), unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: descriptors, Max: descriptors}, nil); err != nil {
		t.Fatal(err)
	}
	c.server.AwaitOutput(fmt.Sprintf("descriptors=%d streams=%d", descriptors, streams))
	return c
}

func (c loadTest) overNewConnection() loadTest {
	c.t.Helper()
	phone, err := caller.Open(c.t.Context(), "sip:"+c.server.SIP.String()+";transport=tcp")
	if err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(phone.Close)
	c.phone = phone
	return c
}

func connectIdly(t *testing.T, to netip.AddrPort, count int) (conns []net.Conn) {
	t.Helper()
	for range count {
		conn, err := net.DialTCP("tcp", nil, net.TCPAddrFromAddrPort(to))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		conns = append(conns, conn)
	}
	return conns
}

// answersPing reports whether a SIP connection is still open (RFC 5626 section 4.4.1).
func answersPing(conn net.Conn) bool {
	_ = conn.SetDeadline(time.Now().Add(patience))
	fmt.Fprint(conn, "\r\n\r\n")
	pong, _ := bufio.NewReader(conn).ReadString('\n')
	return pong == "\r\n"
}

func TestIdleConnectionsGiveWayToCallsAndHealthChecks(t *testing.T) {
	t.Parallel()
	const streams, reserve = 90, 9
	c := newLimitedTest(t, 256, streams)
	witness := c.overNewConnection().mustHold(c.music)

	idle := connectIdly(t, c.server.SIP, 300)
	connectIdly(t, c.server.HTTP, 300)
	if newest, oldest := answersPing(idle[299]), answersPing(idle[0]); !newest || oldest {
		t.Errorf("the newest connection is open: %t; the oldest: %t", newest, oldest)
	}
	calls := []*heldCall{witness, c.overNewConnection().mustHold(c.music)}
	if calls = append(calls, c.fill("too many open files")...); len(calls) != streams-reserve {
		t.Errorf("%d calls were taken, want %d", len(calls), streams-reserve)
	}
	if !c.server.Ready() {
		t.Error("HTTP does not answer")
	}
	wantUnavailable(t, c.overNewConnection().call(c.music, 0), "too many open files")
	witness.wantWhole(t) // its BYE needs the connection that it began on
}

func TestConnectionsThatCarryCallsAreNotClosedToMakeRoom(t *testing.T) {
	t.Parallel()
	c := newLimitedTest(t, 80, 20)
	// Each call takes one of the 24 places, and its stream a further one.
	var calls []*heldCall
	for range 12 {
		calls = append(calls, c.overNewConnection().mustHold(c.music))
	}
	if answersPing(connectIdly(t, c.server.SIP, 1)[0]) {
		t.Error("a connection was taken beyond the share")
	}
	c.dialOnward(";transport=tcp") // callers cannot shut out the next hop
	if !c.server.Ready() {
		t.Error("HTTP does not answer")
	}
	for _, call := range calls {
		call.wantWhole(t)
	}
}

// dialOnward has the server put a call through to a peer on TCP, and returns when that has said 100.
func (c loadTest) dialOnward(params string, headers ...caller.Header) net.Conn {
	c.t.Helper()
	peer, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(rig.IPv4, 0)))
	if err != nil {
		c.t.Fatal(err)
	}
	defer peer.Close()
	route := caller.Header{Name: "Route", Value: fmt.Sprintf("<sip:%s;lr>, <sip:%s;lr%s>", c.server.SIP, peer.Addr(), params)}
	dialer, err := c.phone.NewDialer(caller.Request{URI: "sip:bob@example.net", Headers: append(headers, route)})
	if err != nil {
		c.t.Fatal(err)
	}
	dialer.Dial(caller.Dialing{Media: rig.NewReceiver(c.t, rig.IPv4).Addr, OnEvent: func(caller.Event) {}})

	_ = peer.SetDeadline(time.Now().Add(patience))
	conn, err := peer.Accept()
	if err != nil {
		c.t.Fatalf("the call was not put through: %v", err)
	}
	c.t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	invite := textproto.NewReader(bufio.NewReader(conn))
	_, _ = invite.ReadLine()
	received, err := invite.ReadMIMEHeader()
	if err != nil {
		c.t.Fatal(err)
	}
	size, _ := strconv.Atoi(received.Get("Content-Length"))
	_, _ = invite.R.Discard(size)
	fmt.Fprint(conn, "SIP/2.0 100 Trying\r\n")
	for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq"} {
		fmt.Fprintf(conn, "%s: %s\r\n", name, received.Get(name))
	}
	fmt.Fprint(conn, "Content-Length: 0\r\n\r\n")
	return conn
}

func TestALargeInviteKeepsTheConnectionThatItTook(t *testing.T) {
	t.Parallel()
	c := newLimitedTest(t, 80, 20)
	callee := c.dialOnward("", caller.Header{Name: "Subject", Value: strings.Repeat("x", 1300)})
	if !answersPing(callee) || !answersPing(connectIdly(t, c.server.SIP, 30)[29]) {
		t.Fatal("a new connection was closed")
	}
	if !answersPing(callee) {
		t.Error("the connection on which the callee is to answer was closed")
	}
}
