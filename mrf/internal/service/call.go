package service

import (
	"net/netip"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/rtpengine"
)

// maxDigits bounds the key presses that a call keeps for its log line.
const maxDigits = 64

// call is what every service has in common: the caller's leg, our own media, the limits on
// its length, and one way to end.
type call struct {
	board     *Switchboard
	*settings // as they were when the call began
	id        uint64
	dialled   sipmsg.URI
	in        *ua.Incoming
	player    *media.Endpoint
	flow      flow // nil until a service has taken the call

	service         string
	rule            string
	target          string // of the onward INVITE
	relayed         bool
	criteria        criteria.Criteria
	hears           criteria.Source
	prompts         []string
	fetched         map[string]fetchedPrompt
	digits          []rune
	playing         string
	began, answered time.Time
	setUp           bool

	maxEarly, maxDuration, bearerWait *loop.Timer
	over                              bool

	viewMu sync.Mutex
	shown  shown
	ladder *ladder
}

// flow is a service's part of a call.
type flow interface {
	// played hears that a segment or a program has ended, or that a key was pressed.
	played(rtpengine.Event)
	// release frees what the service holds, as the call ends with this reply or BYE.
	release(sipmsg.Reply)
}

func newCall(board *Switchboard, in *ua.Incoming) *call {
	c := &call{board: board, settings: board.settings.Load(), in: in, began: time.Now(), hears: criteria.Nothing}
	c.dialled, _ = sipmsg.ParseURI(in.Request.URI) // checked on arrival
	c.traceCaller()
	c.player = media.NewEndpoint(media.Config{
		Open:          board.parts.OpenStream,
		Addresses:     c.mediaAddresses(),
		Advertise:     []netip.Addr{c.config.RTP.Advertise, c.config.SIP.Advertise},
		Destinations:  media.Destinations{Networks: c.config.RTP.Allow, NoLoopback: !in.Request.Flow.Local().Addr().IsLoopback()},
		Codecs:        media.CodecsOf(c.config.RTP.Codecs),
		Preconditions: c.usesPreconditions(),
		Notify:        c.notify,
	})
	return c
}

// mediaAddresses lists where RTP may come from: the configured address, the one that the
// caller reached, and then our others, for SDP of another family than the SIP that bore it.
func (c *call) mediaAddresses() []netip.Addr {
	addrs := make([]netip.Addr, 0, 2+len(c.board.endpoints))
	if c.config.RTP.Address.IsValid() {
		addrs = append(addrs, c.config.RTP.Address)
	}
	addrs = append(addrs, c.in.Request.Flow.Local().Addr())
	for _, endpoint := range c.board.endpoints {
		if addr := endpoint.Addr.Addr(); !addr.IsUnspecified() {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

func (c *call) start() {
	lp := c.in.Loop()
	c.maxDuration = lp.After(c.config.Calls.MaxDuration, func() {
		c.end(MaxDuration, failure(sipmsg.TemporarilyUnavailable, ims.TimerExpiry))
	})
	c.maxEarly = lp.After(c.config.Calls.MaxEarly, func() {
		if c.in.Status() == 0 {
			c.end(MaxEarly, failure(sipmsg.TemporarilyUnavailable, ims.NoAnswer))
		}
	})
	c.begin(c.route)
}

func (c *call) begin(start func() *refusal) {
	if refusal := start(); refusal != nil {
		c.refuse(refusal)
	}
	c.publish()
}

func (c *call) notify(event rtpengine.Event) {
	deliver := func() {
		if event.Kind == rtpengine.Digit && len(c.digits) < maxDigits {
			c.digits = append(c.digits, event.Digit)
		}
		if !c.over && c.flow != nil {
			c.flow.played(event)
		}
	}
	if event.Kind == rtpengine.Digit {
		c.in.Loop().TryPost(deliver)
	} else {
		c.in.Loop().Post(deliver)
	}
}

// failure is a final response, or the headers of a BYE, with a release cause.
func failure(status sipmsg.Status, cause ims.Q850) sipmsg.Reply {
	return sipmsg.Reply{Status: status, Content: sipmsg.Content{Headers: cause.Reason()}}
}

func (c *call) refuse(r *refusal) { c.end(r.outcome, r.reply) }

// callerEnded follows the end of the caller's leg, and keeps the Reason that the caller gave.
func (c *call) callerEnded(end ua.End) {
	var farewell sipmsg.Reply
	if end.Message != nil {
		farewell.Headers = end.Message.Headers.Only(ims.ReasonHeader)
	}
	c.end(outcomeOfCause[end.Cause], farewell)
}

// end is the one way out of a call. reply is its final response or, once it is answered,
// gives the headers of the BYE.
func (c *call) end(outcome Outcome, reply sipmsg.Reply) {
	if c.over {
		return
	}
	c.over = true
	defer c.board.ended.Done()
	c.maxEarly.Stop()
	c.maxDuration.Stop()
	c.bearerWait.Stop()

	// A step that panics must not cost the others.
	guard := c.in.Loop().Guard
	var media rtpengine.StreamStats
	guard(func() { media = c.player.Close() })
	guard(func() { c.in.End(reply) })
	if c.flow != nil {
		guard(func() { c.flow.release(reply) })
	}
	guard(c.noteResponses)
	var record *Record
	last := View{ID: c.id, CallID: c.in.CallID(), State: Ended, Outcome: outcome}
	guard(func() {
		record = c.record(outcome, reply, media)
		last = c.lastView(record)
	})
	c.board.retire(c, last)
	if record != nil {
		guard(func() { c.board.parts.Observer.Ended(record) })
		record.log(c.board.parts.Log)
	}
}
