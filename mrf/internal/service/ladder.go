package service

import (
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// maxRungs keeps the start of a long call and its latest messages, half each.
const maxRungs = 120

// maxKept bounds each text of a peer that a ladder holds.
const maxKept = 128

// Peer is who is at the other end of a leg.
type Peer string

// The peers of a call.
const (
	Caller         Peer = "caller"
	Callee         Peer = "callee"
	RingbackServer Peer = "ringback_server"
)

// Rung is one message of a call. The whole text would triple a call's memory.
type Rung struct {
	// MS counts from the INVITE.
	MS   float64 `json:"ms"`
	Peer Peer    `json:"peer"`
	Sent bool    `json:"sent"`
	// Method is a request's own, or that of the request to which a response belongs.
	Method sipmsg.Method `json:"method"`
	Status sipmsg.Status `json:"status,omitempty"`
	Phrase string        `json:"phrase,omitempty"`
	// Dialog numbers the call's To tags from 1, in the order of their appearance.
	Dialog     int    `json:"dialog,omitempty"`
	Body       bool   `json:"body,omitempty"`
	EarlyMedia string `json:"early_media,omitempty"`
	Reason     string `json:"reason,omitempty"`
}

// rung is a Rung as it is stored.
type rung struct {
	at         time.Duration
	leg        *tracedLeg
	method     sipmsg.Method
	notes      *rungNotes
	status     uint16
	dialog     uint8
	sent, body bool
}

type rungNotes struct{ earlyMedia, reason string }

// ladder is a call's messages. It is written from the read loops and from the call's own.
type ladder struct {
	began time.Time

	mu    sync.Mutex
	legs  []*tracedLeg
	rungs []rung
	tags  []string
}

type tracedLeg struct {
	ladder *ladder
	peer   Peer
	key    legKey
}

// legKey tells apart the legs of one Call-ID: our own INVITE may come back to us as a new call.
type legKey struct {
	callID    string
	incoming  bool
	callerTag string // of an incoming leg
}

// kept copies the start of a text, so that the ladder does not hold on to the whole message.
func kept(text string) string { return strings.Clone(text[:min(len(text), maxKept)]) }

// tagOf returns our tag or the peer's. From belongs to whoever made the request.
func tagOf(msg *sipmsg.Message, sent, ours bool) string {
	header := "To"
	if weAsked := sent == msg.IsRequest(); weAsked == ours {
		header = "From"
	}
	_, params := sipmsg.CutParams(msg.Headers.Get(header))
	return params.Get("tag")
}

func (t *tracedLeg) add(msg *sipmsg.Message, sent bool) {
	cseq, _ := sipmsg.ParseCSeq(msg.Headers.Get("CSeq")) // checked on arrival
	r := rung{leg: t, method: sipmsg.Method(kept(string(cseq.Method))), status: uint16(msg.Status), sent: sent, body: len(msg.Body) > 0}
	if notes := (rungNotes{kept(msg.Headers.Get(ims.EarlyMediaHeader)), kept(msg.Headers.Get(ims.ReasonHeader))}); notes != (rungNotes{}) {
		r.notes = new(notes)
	}
	tag := tagOf(msg, sent, t.peer == Caller) // that of the called side
	tag = tag[:min(len(tag), maxKept)]

	l := t.ladder
	l.mu.Lock()
	defer l.mu.Unlock()
	if tag != "" && !slices.Contains(l.tags, tag) && len(l.tags) < maxRungs {
		l.tags = append(l.tags, kept(tag))
	}
	r.at, r.dialog = time.Since(l.began), uint8(slices.Index(l.tags, tag)+1)
	if len(l.rungs) == maxRungs {
		l.rungs = slices.Delete(l.rungs, maxRungs/2, maxRungs/2+1)
	}
	l.rungs = append(l.rungs, r)
}

func (l *ladder) snapshot() []Rung {
	l.mu.Lock()
	defer l.mu.Unlock()
	rungs := make([]Rung, len(l.rungs))
	for i, r := range l.rungs {
		rungs[i] = Rung{
			MS: float64(r.at.Microseconds()) / 1000, Peer: r.leg.peer, Sent: r.sent,
			Method: r.method, Status: sipmsg.Status(r.status), Dialog: int(r.dialog), Body: r.body,
		}
		if r.status != 0 {
			rungs[i].Phrase = rungs[i].Status.Phrase()
		}
		if r.notes != nil {
			rungs[i].EarlyMedia, rungs[i].Reason = r.notes.earlyMedia, r.notes.reason
		}
	}
	return rungs
}

// tracer sends each message to the ladder of its leg.
type tracer struct {
	mu   sync.RWMutex
	legs map[legKey]*tracedLeg
}

func (t *tracer) trace(msg *sipmsg.Message, _ transport.Flow, sent bool) {
	callID, peerTag := msg.Headers.Get("Call-ID"), tagOf(msg, sent, false)
	t.mu.RLock()
	leg := t.legs[legKey{callID, true, peerTag}]
	if out := t.legs[legKey{callID: callID}]; leg == nil && out != nil && !precedesCall(msg, sent) {
		leg = out
	}
	t.mu.RUnlock()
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

// traceCaller starts the ladder with the two messages that came before the call.
func (c *call) traceCaller() {
	c.ladder = &ladder{began: c.began}
	leg := c.board.tracer.follow(c.ladder, legKey{c.in.CallID(), true, c.in.Request.ID.FromTag}, Caller)
	leg.add(c.in.Request.Message, false)
	c.ladder.mu.Lock()
	defer c.ladder.mu.Unlock()
	c.ladder.rungs = append(c.ladder.rungs, rung{leg: leg, method: sipmsg.Invite, status: uint16(sipmsg.Trying), sent: true})
}

// tracedCallID names a new leg.
func (c *call) tracedCallID(peer Peer) string {
	return c.board.tracer.follow(c.ladder, legKey{callID: sipmsg.NewToken()}, peer).key.callID
}
