package switchboard_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// TestAnyOrderOfChangesLeavesBothEndsAgreed lets two well-behaved phones move their media, ring,
// refuse and cancel at random. The call must stay up, and each must send to where the other listens.
func TestAnyOrderOfChangesLeavesBothEndsAgreed(t *testing.T) {
	t.Parallel()
	for seed := range *seeds {
		trunkRun(t, fmt.Sprint(seed), func(s trunk) {
			random := rand.New(rand.NewPCG(seed, 4))
			s.forward(config.Always)
			invite := s.call(trunkB)
			callee := newNegotiator(s.hop, s.hop.Expect("INVITE").Respond(200, s.hop.SDP()).Expect("ACK").Dialog)
			caller := newNegotiator(s.alice, invite.Expect(200).Ack())
			s.Sleep(0)
			var sent time.Duration // a nanosecond for each datagram keeps them in order
			s.Net.Shape(func(siptest.Datagram) siptest.Fate {
				sent++
				return siptest.Fate{latency + sent}
			})
			for range 10 + random.IntN(40) {
				s.Sleep(pick(random, time.Millisecond, 3*time.Millisecond, 7*time.Millisecond, 30*time.Millisecond, 400*time.Millisecond))
				pick(random, caller, callee).act(random)
			}
			for range 8 {
				s.Sleep(5 * time.Second)
				caller.locked(caller.accept)
				callee.locked(callee.accept)
			}
			var ours, theirs ports
			caller.locked(func() { ours = caller.session })
			callee.locked(func() { theirs = callee.session })
			if ours.remote != theirs.local || theirs.remote != ours.local {
				s.T.Errorf("the caller has %+v, and the callee %+v", ours, theirs)
			}
			if s.server.Stats().Calls != 1 {
				s.T.Error("the call has ended")
			}
			caller.Send("BYE")
		})
	}
}

type ports struct{ local, remote uint16 }

// negotiator keeps to RFC 3261 section 14, RFC 3262, RFC 3311 and RFC 6337 in a confirmed dialog.
type negotiator struct {
	*siptest.Dialog
	peer *siptest.Peer

	mu              sync.Mutex
	session, before ports
	lastPort        uint16
	// offered is the port in our offer that awaits its answer, or 0.
	offered uint16

	// One of these is the pending re-INVITE.
	sent     *siptest.Request
	received *siptest.Message
	// described is set once that has had SDP in a reliable response.
	described    bool
	pendingPrack bool
	pendingAck   bool
}

// byUser marks a change that a user asked for. One that the server makes is accepted at once.
const byUser = "Subject"

func newNegotiator(peer *siptest.Peer, dialog *siptest.Dialog) *negotiator {
	port := peer.RTP.Port()
	n := &negotiator{Dialog: dialog, peer: peer, session: ports{port, port}, lastPort: port}
	peer.Handle(func(m *siptest.Message) {
		if m.IsRequest() {
			n.locked(func() { n.handleRequest(m) })
		} else {
			n.locked(func() { n.handleResponse(m) })
		}
	})
	return n
}

func (n *negotiator) locked(action func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	action()
}

func (n *negotiator) sdp(port uint16) siptest.Option {
	return n.peer.SDPAt(netip.AddrPortFrom(n.peer.RTP.Addr(), port))
}

func (n *negotiator) offer() siptest.Option {
	n.lastPort += 2
	n.offered = n.lastPort
	return n.sdp(n.offered)
}

func (n *negotiator) answer(offer *siptest.Message) siptest.Option {
	if n.session.remote = offer.RTP().Port(); offer.Header(byUser) != "" {
		n.lastPort += 2
		n.session.local = n.lastPort
	}
	return n.sdp(n.session.local)
}

func (n *negotiator) takeAnswer(m *siptest.Message) {
	n.session, n.offered = ports{n.offered, m.RTP().Port()}, 0
}

func (n *negotiator) isInviting() bool { return n.sent != nil || n.received != nil }

func (n *negotiator) isNegotiating() bool { return n.offered != 0 || n.isInviting() && !n.described }

func (n *negotiator) act(random *rand.Rand) {
	n.mu.Lock()
	defer n.mu.Unlock()
	free, user := !n.isNegotiating() && !n.pendingPrack && !n.pendingAck, with(byUser+": change")
	switch chance := random.IntN(10); {
	case chance < 2 && free:
		n.Send("UPDATE", n.offer(), user)
	case !n.isInviting() && free:
		body := with()
		if chance < 8 {
			body = n.offer()
		}
		n.before, n.described = n.session, false
		n.sent = n.Send("INVITE", body, user, pick(random, supports100rel, supports100rel, with()))
	case n.sent != nil && chance > 7:
		n.sent.Cancel()
	case n.received == nil || n.pendingPrack:
	case chance < 7 && n.received.Headers.Supports("100rel"):
		n.pendingPrack = true
		n.received.Reliably(183, n.describe())
	case chance < 7:
		n.received.Respond(180)
	case chance < 9:
		n.accept()
	default:
		n.refuse(603)
	}
}

// describe is the SDP of a reliable response to the re-INVITE.
func (n *negotiator) describe() siptest.Option {
	if n.described {
		return with()
	}
	if n.described = true; n.received.SDP() == "" {
		return n.offer()
	}
	return n.answer(n.received)
}

func (n *negotiator) accept() {
	if n.received != nil && !n.pendingPrack {
		n.received.Respond(200, n.describe())
		n.received, n.pendingAck = nil, true
	}
}

func (n *negotiator) refuse(status sipmsg.Status) {
	if n.pendingPrack && n.received.SDP() == "" && n.session == n.before {
		n.offered = 0 // it was in the response that has no PRACK yet
	}
	n.received.Respond(status)
	n.session, n.received, n.pendingPrack = n.before, nil, false
}

func (n *negotiator) handleRequest(m *siptest.Message) {
	switch {
	case m.Method == sipmsg.Invite && (n.isInviting() || n.isNegotiating()), m.Method == sipmsg.Update && m.SDP() != "" && n.isNegotiating():
		m.Respond(491)
	case m.Method == sipmsg.Invite:
		m.Respond(100)
		if n.received, n.before, n.described = m, n.session, false; m.Header(byUser) == "" {
			n.accept()
		}
	case m.Method == sipmsg.Update && m.SDP() != "":
		m.Respond(200, n.answer(m))
	case m.Method == sipmsg.Cancel:
		if m.Respond(200); n.received != nil && n.received.ID.CSeq.Number == m.ID.CSeq.Number {
			n.refuse(487)
		}
	case m.Method == sipmsg.Ack:
		if n.pendingAck = false; m.SDP() != "" {
			n.takeAnswer(m)
		}
	case m.Method == sipmsg.Prack:
		if m.Respond(200); n.received != nil && n.pendingPrack && m.SDP() != "" {
			n.takeAnswer(m)
		}
		n.pendingPrack = false
	default:
		m.Respond(200)
	}
}

func (n *negotiator) handleResponse(m *siptest.Message) {
	switch method := m.ID.CSeq.Method; {
	case method == sipmsg.Prack:
		n.pendingPrack = false
	case method == sipmsg.Update && m.Status.IsSuccess():
		n.takeAnswer(m)
	case method == sipmsg.Update:
		n.offered = 0
	case m.Request != n.sent:
	case m.Status.IsFailure():
		if !n.described {
			n.offered = 0
		} else {
			n.session = n.before
		}
		n.sent = nil
	case m.Status.IsSuccess():
		m.Ack(n.takeDescription(m))
		n.sent = nil
	case m.RSeq() != 0:
		n.pendingPrack = true
		m.Prack(n.takeDescription(m))
	}
}

// takeDescription reads a reliable response to our re-INVITE, and returns the SDP that acknowledges it.
func (n *negotiator) takeDescription(m *siptest.Message) siptest.Option {
	if n.described || m.SDP() == "" {
		return with()
	}
	if n.described = true; len(n.sent.Body) == 0 {
		return n.answer(m)
	}
	n.takeAnswer(m)
	return with()
}
