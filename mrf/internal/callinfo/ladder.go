package callinfo

import (
	"cmp"
	"hash/maphash"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// maxMessages keeps the start of a long call and its latest messages, half each.
const maxMessages = 120

// maxText bounds each text of a peer that a ladder holds.
const maxText = 128

// Peer is who is at the other end of a leg.
type Peer string

// The peers of a call.
const (
	Caller         Peer = "caller"
	Callee         Peer = "callee"
	RingbackServer Peer = "ringback_server"
)

// Message is one arrow of a call's ladder diagram. The whole text would triple a call's memory.
type Message struct {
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

// storedMessage is a Message in less memory.
type storedMessage struct {
	at         time.Duration
	rare       *rareTexts // nil if it has none
	status     uint16
	peer       uint8 // in peers
	method     uint8 // in usualMethods
	dialog     uint8
	sent, body bool
}

type rareTexts struct{ method, earlyMedia, reason string }

var (
	peers = []Peer{Caller, Callee, RingbackServer}
	// usualMethods begins with a place for any other.
	usualMethods = []sipmsg.Method{"", sipmsg.Invite, sipmsg.Ack, sipmsg.Prack, sipmsg.Cancel, sipmsg.Bye, sipmsg.Update, sipmsg.Info, sipmsg.Options}
)

// ladder is a call's messages. It is written from the read loops and from the call's own.
type ladder struct {
	began time.Time

	mu       sync.Mutex
	legs     []*tracedLeg
	messages []storedMessage
	tags     []string
}

func newLadder(began time.Time) *ladder {
	const usualSetUp = 5 // messages
	return &ladder{began: began, messages: make([]storedMessage, 0, usualSetUp)}
}

type tracedLeg struct {
	ladder *ladder
	peer   Peer
	key    legKey
}

// legKey tells apart the legs of one Call-ID: our own INVITE may come back to us as a new call.
// It is a digest under a secret seed, to save memory.
type legKey uint64

var legSeed = maphash.MakeSeed()

func incomingLeg(callID, callerTag string) legKey {
	return legKey(maphash.Comparable(legSeed, [...]string{callID, callerTag}))
}

func outgoingLeg(callID string) legKey { return legKey(maphash.String(legSeed, callID)) }

// clipped copies the start of a text, so that the ladder does not hold on to the whole message.
func clipped(text string) string { return strings.Clone(text[:min(len(text), maxText)]) }

// tagOf returns our tag or the peer's. From belongs to whoever made the request.
func tagOf(msg *sipmsg.Message, sent, ours bool) string {
	header := "To"
	if weAsked := sent == msg.IsRequest(); weAsked == ours {
		header = "From"
	}
	_, params := sipmsg.CutParams(msg.Headers.Get(header))
	return params.Get("tag")
}

func (t *tracedLeg) stored(method sipmsg.Method, status sipmsg.Status, sent bool) storedMessage {
	return storedMessage{
		peer: uint8(slices.Index(peers, t.peer)), method: uint8(max(0, slices.Index(usualMethods, method))), status: uint16(status), sent: sent,
	}
}

func (t *tracedLeg) add(msg *sipmsg.Message, sent bool) {
	cseq, _ := sipmsg.ParseCSeq(msg.Headers.Get("CSeq")) // checked on arrival
	m := t.stored(cseq.Method, msg.Status, sent)
	m.body = len(msg.Body) > 0
	rare := rareTexts{earlyMedia: clipped(msg.Headers.Get(ims.EarlyMediaHeader)), reason: clipped(msg.Headers.Get(ims.ReasonHeader))}
	if m.method == 0 {
		rare.method = clipped(string(cseq.Method))
	}
	if rare != (rareTexts{}) {
		m.rare = new(rare)
	}
	tag := tagOf(msg, sent, t.peer == Caller) // that of the called side
	tag = tag[:min(len(tag), maxText)]

	l := t.ladder
	l.mu.Lock()
	defer l.mu.Unlock()
	if tag != "" && !slices.Contains(l.tags, tag) && len(l.tags) < maxMessages {
		l.tags = append(l.tags, clipped(tag))
	}
	m.at, m.dialog = time.Since(l.began), uint8(slices.Index(l.tags, tag)+1)
	if len(l.messages) == maxMessages {
		l.messages = slices.Delete(l.messages, maxMessages/2, maxMessages/2+1)
	}
	l.messages = append(l.messages, m)
}

func (l *ladder) snapshot() []Message {
	l.mu.Lock()
	defer l.mu.Unlock()
	messages := make([]Message, len(l.messages))
	for i, m := range l.messages {
		messages[i] = Message{
			MS: float64(m.at.Microseconds()) / 1000, Peer: peers[m.peer], Sent: m.sent,
			Method: usualMethods[m.method], Status: sipmsg.Status(m.status), Dialog: int(m.dialog), Body: m.body,
		}
		if m.status != 0 {
			messages[i].Phrase = messages[i].Status.Phrase()
		}
		if m.rare != nil {
			messages[i].Method = cmp.Or(sipmsg.Method(m.rare.method), messages[i].Method)
			messages[i].EarlyMedia, messages[i].Reason = m.rare.earlyMedia, m.rare.reason
		}
	}
	return messages
}
