package siptest

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Timer values of RFC 3261 section 17.1.1.1.
const (
	T1      = 500 * time.Millisecond
	T2      = 4 * time.Second
	Timeout = 64 * T1
)

const (
	realPatience = 20 * time.Second
	peerRTPPort  = 4000
)

// Peer is a scripted caller and callee. It shares no code with packages ua and transaction.
//
// By itself it only acknowledges failures, and answers a retransmission as it did the first
// copy. A retransmission is no new message to the script: see Message.Arrivals.
// Its methods may be called from any goroutine, but those that Expect only from the test's.
type Peer struct {
	Addr netip.AddrPort
	// RTP is the address in its SDP. Nothing listens there, unless the test sets one that does.
	RTP netip.AddrPort

	t        testing.TB
	conn     net.PacketConn
	epoch    time.Time
	patience time.Duration
	settle   func() // waits until no message is on its way, if that can be known

	mu         sync.Mutex
	received   []*Message
	unread     []*Message
	news       chan struct{} // closed when unread grows
	requests   []*Request
	dialogs    []*Dialog
	handler    func(*Message)
	persistent bool
	closed     bool
	tokens     int
	lastSDP    string
	sdpVersion int
}

// NewPeer scripts a peer on a real socket, in real time. The socket is closed with the test.
func NewPeer(t testing.TB, conn net.PacketConn) *Peer {
	return startPeer(t, conn, time.Now(), realPatience, func() {})
}

func startPeer(t testing.TB, conn net.PacketConn, epoch time.Time, patience time.Duration, settle func()) *Peer {
	addr := addrPort(conn.LocalAddr())
	p := &Peer{
		Addr: addr, RTP: netip.AddrPortFrom(addr.Addr(), peerRTPPort),
		t: t, conn: conn, epoch: epoch, patience: patience, settle: settle, news: make(chan struct{}),
	}
	var reading sync.WaitGroup
	reading.Go(p.read)
	t.Cleanup(func() {
		p.mu.Lock()
		p.closed = true
		p.mu.Unlock()
		conn.Close()
		reading.Wait()
	})
	return p
}

// URI is sip:user@peer.
func (p *Peer) URI(user string) string { return "sip:" + user + "@" + p.Addr.String() }

// Handle passes each new message to handler, one at a time, instead of keeping it for Expect.
// The handler must not block; it can act later through time.AfterFunc.
func (p *Peer) Handle(handler func(*Message)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.handler = handler
}

// Persist makes the peer retransmit as RFC 3261 and RFC 3262 say, for a network that loses
// datagrams: requests, reliable provisional responses and final responses to INVITE.
func (p *Peer) Persist() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.persistent = true
}

// Expect takes the next request, in whatever dialog, which must have that method.
func (p *Peer) Expect(method sipmsg.Method) *Message {
	p.t.Helper()
	return p.expect(string(method), func(m *Message) bool { return m.IsRequest() })
}

// Received returns every message so far, read or not, without retransmissions.
func (p *Peer) Received() []*Message {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.received)
}

// Drain takes every unread message.
func (p *Peer) Drain() []*Message {
	p.settle()
	p.mu.Lock()
	defer p.mu.Unlock()
	unread := p.unread
	p.unread = nil
	return unread
}

// WantNothing checks that no message is unread. A 100 never counts.
func (p *Peer) WantNothing() {
	p.t.Helper()
	for _, m := range p.Drain() {
		p.t.Errorf("%v did not expect %v", p.Addr, m)
	}
}

// Write sends bytes as they are.
func (p *Peer) Write(data []byte, to netip.AddrPort) {
	if _, err := p.conn.WriteTo(data, net.UDPAddrFromAddrPort(to)); err != nil && !errors.Is(err, net.ErrClosed) {
		p.t.Errorf("%v cannot send: %v", p.Addr, err)
	}
}

func (p *Peer) expect(what string, among func(*Message) bool) *Message {
	p.t.Helper()
	giveUp := time.NewTimer(p.patience)
	defer giveUp.Stop()
	for {
		m, news := p.take(among)
		if m != nil && !m.Is(what) {
			p.t.Fatalf("%v expected %s, and got at %v:\n%s", p.Addr, what, m.At, m.Marshal())
		}
		if m != nil {
			return m
		}
		select {
		case <-news:
		case <-giveUp.C:
			p.t.Fatalf("%v expected %s, and none came in %v", p.Addr, what, p.patience)
		}
	}
}

func (p *Peer) take(among func(*Message) bool) (*Message, <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	i := slices.IndexFunc(p.unread, among)
	if i < 0 {
		return nil, p.news
	}
	m := p.unread[i]
	p.unread = slices.Delete(p.unread, i, i+1)
	return m, nil
}

func (p *Peer) read() {
	buffer := make([]byte, sipmsg.MaxSize)
	for {
		size, from, err := p.conn.ReadFrom(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			continue // Windows reports ICMP messages this way
		}
		m := &Message{Source: addrPort(from), At: p.now(), peer: p, wire: string(buffer[:size])}
		if m.Message, err = sipmsg.Parse([]byte(m.wire)); err != nil {
			p.t.Errorf("%v got a malformed message: %v\n%s", p.Addr, err, m.wire)
			continue
		}
		m.ID, _ = m.Identify() // the response to a broken request is as broken
		if handler := p.receive(m); handler != nil {
			handler(m)
		}
	}
}

// receive files a message, and returns the handler that is to hear of it.
func (p *Peer) receive(m *Message) func(*Message) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if first := find(p.received, m.repeats); first != nil {
		first.arrivals = append(first.arrivals, m.At)
		if first.reaction != nil {
			p.Write(first.reaction, first.Source)
		}
		return nil
	}
	m.arrivals = []time.Duration{m.At}
	p.received = append(p.received, m)
	if m.IsRequest() {
		p.fileRequest(m)
	} else {
		p.fileResponse(m)
	}
	if p.handler == nil && m.Status != sipmsg.Trying {
		p.unread = append(p.unread, m)
		close(p.news)
		p.news = make(chan struct{})
	}
	return p.handler
}

// transmit sends data and, if the peer is persistent, repeats it until done. The caller
// holds mu, as does done.
func (p *Peer) transmit(data []byte, to netip.AddrPort, ceiling time.Duration, done func() bool) {
	p.Write(data, to)
	if !p.persistent {
		return
	}
	deadline := p.now() + Timeout
	var again func(time.Duration)
	again = func(interval time.Duration) {
		time.AfterFunc(interval, func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			if !p.closed && !done() && p.now() < deadline {
				p.Write(data, to)
				again(min(2*interval, ceiling))
			}
		})
	}
	again(T1)
}

func (p *Peer) now() time.Duration { return time.Since(p.epoch) }

// token is unique among peers, and the same in every run.
func (p *Peer) token() string {
	p.tokens++
	return fmt.Sprintf("%x-%d-%d", p.Addr.Addr().AsSlice(), p.Addr.Port(), p.tokens)
}

func find[T any](list []*T, match func(*T) bool) *T {
	if i := slices.IndexFunc(list, match); i >= 0 {
		return list[i]
	}
	return nil
}
