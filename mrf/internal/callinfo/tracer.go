package callinfo

import (
	"sync"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// tracer sends each message to the ladder of its leg.
type tracer struct {
	mu   sync.Mutex // with an RWMutex, busy loops queue behind readers that wait for a core
	legs map[legKey]*tracedLeg
}

func (t *tracer) trace(msg *sipmsg.Message, sent bool) {
	callID, peerTag := msg.Headers.Get("Call-ID"), tagOf(msg, sent, false)
	t.mu.Lock()
	leg := t.legs[incomingLeg(callID, peerTag)]
	if leg == nil && !precedesCall(msg, sent) {
		leg = t.legs[outgoingLeg(callID)]
	}
	t.mu.Unlock()
	if leg != nil {
		leg.add(msg, sent)
	}
}

// precedesCall matches a new INVITE and our 100, which come before their call is followed.
func precedesCall(msg *sipmsg.Message, sent bool) bool {
	return sent != msg.IsRequest() && tagOf(msg, sent, true) == ""
}

func (t *tracer) follow(l *ladder, key legKey, peer Peer) *tracedLeg {
	leg := &tracedLeg{ladder: l, peer: peer, key: key}
	l.mu.Lock()
	l.legs = append(l.legs, leg)
	l.mu.Unlock()

	t.mu.Lock()
	defer t.mu.Unlock()
	if t.legs == nil {
		t.legs = map[legKey]*tracedLeg{}
	}
	t.legs[key] = leg
	return leg
}

func (t *tracer) forget(l *ladder) {
	l.mu.Lock()
	legs := l.legs
	l.mu.Unlock()

	t.mu.Lock()
	defer t.mu.Unlock()
	for _, leg := range legs {
		if t.legs[leg.key] == leg {
			delete(t.legs, leg.key)
		}
	}
}

// followCaller starts a ladder with the two messages that came before the call.
func (t *tracer) followCaller(l *ladder, invite *transaction.Received) {
	leg := t.follow(l, incomingLeg(invite.ID.CallID, invite.ID.FromTag), Caller)
	leg.add(invite.Message, false)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.messages = append(l.messages, leg.stored(sipmsg.Invite, sipmsg.Trying, true))
}
