package transport

import (
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// server is a TCP peer to which a transport sends one message that awaits a response.
type server struct {
	t        *testing.T
	listener *net.TCPListener
	flow     Flow
	answered atomic.Bool
	failed   chan error
}

func newServer(t *testing.T) *server {
	t.Parallel()
	s := &server{t: t, listener: listenTCP(t, localhost), failed: make(chan error, 2)}
	s.flow = must(start(t, TCP, localhost, Config{}).FlowTo(Endpoint{Protocol: TCP, Addr: addrPort(s.listener.Addr())}))
	return s
}

func (s *server) ask() {
	data := must(sipmsg.Parse([]byte(request("asked", "h", "")))).Response(sipmsg.OK, "tag").Marshal()
	s.flow.SendRequest(data, func() bool { return !s.answered.Load() }, func(err error) { s.failed <- err })
}

func (s *server) accept() peer {
	p := adopt(s.t, must(s.listener.Accept()))
	p.expect(sipmsg.OK, "asked")
	return p
}

// speak shows that the connection works, and answers nothing.
func speak(p peer) peer {
	p.send(request("other", "h", ""))
	p.expect(sipmsg.OK, "other")
	return p
}

func reset(p peer) {
	_ = p.Conn.(*net.TCPConn).SetLinger(0)
	p.Close()
}

func TestARequestFailsIfItsConnectionIsRefused(t *testing.T) {
	s := newServer(t)
	s.listener.Close()
	s.ask()
	wantFailure(t, s.failed, "refused")
}

func TestARequestFailsIfANewConnectionIsClosed(t *testing.T) {
	s := newServer(t)
	s.ask()
	s.accept().Close()
	wantFailure(t, s.failed, "closed with no response")
}

func TestARequestFailsIfANewConnectionIsReset(t *testing.T) {
	s := newServer(t)
	s.ask()
	reset(s.accept())
	wantFailure(t, s.failed, "")
}

func TestARequestFailsIfAServerInUseDies(t *testing.T) {
	s := newServer(t)
	s.ask()
	p := speak(s.accept())
	s.listener.Close()
	reset(p)
	wantFailure(t, s.failed, "refused")
}

func TestARequestIsRepeatedOnceIfAConnectionInUseIsClosed(t *testing.T) {
	s := newServer(t)
	s.ask()
	speak(s.accept()).Close()
	second := speak(s.accept())
	if len(s.failed) > 0 {
		t.Fatal(<-s.failed)
	}
	second.Close()
	wantFailure(t, s.failed, "closed with no response")
}

func TestAnAnsweredRequestOutlivesItsConnection(t *testing.T) {
	s := newServer(t)
	s.ask()
	p := speak(s.accept())
	s.answered.Store(true)
	s.listener.Close()
	reset(p)
	select {
	case err := <-s.failed:
		t.Error(err)
	case <-time.After(2 * reconnectTime):
	}
}
