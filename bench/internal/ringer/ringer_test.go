package ringer_test

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/ringer"
	"github.com/ims-mrf/mrf/bench/internal/testbed"
	"github.com/ims-mrf/mrf/mrf/caller"
)

const (
	uri      = "sip:rbt@127.0.0.1"
	answer   = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 20000 RTP/AVP 0\r\n"
	patience = 20 * time.Second
)

var media = netip.MustParseAddrPort("127.0.0.1:9")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// server is played by the test, a message at a time.
type server struct {
	t      *testing.T
	conn   *net.UDPConn
	addr   netip.AddrPort
	peer   net.Addr
	events chan caller.Event
}

func newServer(t *testing.T) *server {
	conn := must(testbed.Loopback().Server.Listen())
	t.Cleanup(func() { conn.Close() })
	return &server{t: t, conn: conn, addr: conn.LocalAddr().(*net.UDPAddr).AddrPort(), events: make(chan caller.Event, 10)}
}

func (s *server) dialing() caller.Dialing {
	return caller.Dialing{Media: media, OnEvent: func(e caller.Event) { s.events <- e }}
}

func (s *server) ringer() *ringer.Ringer {
	r := ringer.Open(must(testbed.Loopback().Callers.Listen()), s.addr, uri)
	s.t.Cleanup(r.Close)
	return r
}

// expect passes over other requests, which a stall may have had sent again.
func (s *server) expect(method string) string {
	s.t.Helper()
	_ = s.conn.SetReadDeadline(time.Now().Add(patience))
	for datagram := make([]byte, 2000); ; {
		size, from, err := s.conn.ReadFrom(datagram)
		if err != nil {
			s.t.Fatalf("no %s: %v", method, err)
		}
		if s.peer = from; strings.HasPrefix(string(datagram), method) {
			return string(datagram[:size])
		}
	}
}

func (s *server) respond(request, status, headers, body string) {
	copied := regexp.MustCompile(`(?m)^(Via|From|Call-ID|CSeq): .*\n`).FindAllString(request, -1)
	must(s.conn.WriteTo(fmt.Appendf(nil, "SIP/2.0 %s\r\n%sTo: <%s>;tag=b\r\n%sContent-Length: %d\r\n\r\n%s", status, strings.Join(copied, ""), uri, headers, len(body), body), s.peer))
}

func (s *server) ring(invite string) {
	s.respond(invite, "180 Ringing", "Contact: <sip:mrf@"+s.addr.String()+">\r\nRequire: 100rel\r\nRSeq: 7\r\nContent-Type: application/sdp\r\n", answer)
}

func (s *server) event(kind caller.EventKind) (e caller.Event) {
	s.t.Helper()
	select {
	case e = <-s.events:
	case <-time.After(patience):
	}
	if e.Kind != kind {
		s.t.Fatalf("got %+v, want an event of kind %d", e, kind)
	}
	return e
}

// ringback returns the lines of a whole call's requests, sorted, without what differs between any two calls.
func (s *server) ringback(hangUp func()) (lines []string) {
	invite := s.expect("INVITE")
	s.ring(invite)
	prack := s.expect("PRACK")
	s.respond(prack, "200 OK", "", "")
	if e := s.event(caller.Progressed); e.Source.String() != "127.0.0.1:20000" || e.Status != 180 {
		s.t.Errorf("got %+v", e)
	}
	hangUp()
	cancel := s.expect("CANCEL")
	s.respond(cancel, "200 OK", "", "")
	s.respond(invite, "487 Request Terminated", "", "")
	ack := s.expect("ACK")
	if e := s.event(caller.Ended); e.Err != nil {
		s.t.Error(e.Err)
	}
	differing := regexp.MustCompile(`[0-9a-f]{20}|127\.0\.0\.1:\d+|o=- \d+|Content-Length: \d{3}`)
	for _, request := range []string{invite, prack, cancel, ack} {
		lines = append(lines, slices.Sorted(strings.Lines(differing.ReplaceAllString(request, "*")))...)
	}
	return lines
}

func TestSendsWhatADialerDoes(t *testing.T) {
	t.Parallel()
	s := newServer(t)
	phone := must(caller.Open(t.Context(), "sip:"+s.addr.String()))
	defer phone.Close()
	want := s.ringback(must(phone.NewDialer(caller.Request{URI: uri})).Dial(s.dialing()).HangUp)

	s = newServer(t)
	if got := s.ringback(s.ringer().Dial(s.dialing()).HangUp); !slices.Equal(got, want) {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, ""), strings.Join(want, ""))
	}
}

func TestRepeatsAndCountsEachRequestThatIsLost(t *testing.T) {
	t.Parallel()
	s := newServer(t)
	r := s.ringer()
	call := r.Dial(s.dialing())
	second := func(method string) string {
		first, again := s.expect(method), s.expect(method)
		if first != again {
			t.Errorf("sent:\n%s\nand then:\n%s", first, again)
		}
		return again
	}
	invite := second("INVITE")
	s.ring(invite)
	s.respond(second("PRACK"), "200 OK", "", "")
	s.event(caller.Progressed)
	call.HangUp()
	s.respond(second("CANCEL"), "200 OK", "", "")
	for range 2 { // as if the ACK were lost
		s.respond(invite, "487 Request Terminated", "", "")
		s.expect("ACK")
	}
	if e := s.event(caller.Ended); e.Err != nil || r.Retransmissions() < 3 {
		t.Errorf("%v, with %d retransmissions", e.Err, r.Retransmissions())
	}
}

func TestCancelsOnceAResponseHasCome(t *testing.T) {
	t.Parallel()
	s := newServer(t)
	s.ringer().Dial(s.dialing()).HangUp()
	s.respond(s.expect("INVITE"), "100 Trying", "", "")
	s.expect("CANCEL")
}

func TestSaysWhyACallWasRefused(t *testing.T) {
	t.Parallel()
	s := newServer(t)
	s.ringer().Dial(s.dialing())
	invite := s.expect("INVITE")
	for _, junk := range []string{"", "SIP/2.0 ", "SIP/2.0 200 OK\r\nCall-ID: x\r\n\r\n"} {
		must(s.conn.WriteTo([]byte(junk), s.peer))
	}
	s.respond(invite, "503 Service Unavailable", "Warning: 399 mrf \"no ports\"\r\n", "")
	s.expect("ACK")
	if err := s.event(caller.Ended).Err; !errors.Is(err, caller.ErrRefused) || !strings.HasSuffix(err.Error(), ": 503 Service Unavailable (no ports)") {
		t.Errorf("got %v", err)
	}
}
