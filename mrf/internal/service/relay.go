package service

import (
	"context"
	"log/slog"
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/mrf/internal/splice"
)

// relay is a back-to-back call. The filter criteria say what the caller should hear, and
// after every event follow makes it so.
type relay struct {
	*call
	onward config.Onward
	policy criteria.Policy
	state  criteria.State

	session *splice.Session
	stage   stage
	own     ownMedia
	server  ringbackServer
	callee  *calleeLeg

	// ringing is a 180 that the caller is yet to get.
	ringing *sipmsg.Reply
	// answer is the callee's 200, until the caller can be given it.
	answer *sipmsg.Content
	// farewell is what the caller's BYE or CANCEL had to say to the callee.
	farewell    *sipmsg.Content
	assistKeys  []callKey
	urgentWatch *loop.Timer
}

func (c *call) newRelay(onward config.Onward, ringback criteria.RingbackMode) *relay {
	if onward.Ringback == config.None {
		ringback = criteria.Never
	}
	r := &relay{call: c, onward: onward, policy: criteria.Policy{Ringback: ringback, KeepOwn: onward.EarlyMedia == config.KeepOwn}}
	r.session = splice.NewSession(c.in.Loop(), r)
	r.stage = stage{in: c.in, session: r.session, model: onward.Model}
	r.stage.bearerPending = c.usesPreconditions() && sdp.IsWaiting(c.in.Request.Body.SDP)
	r.own.party = r.session.Local(c.player)
	c.flow, c.relayed = r, true
	c.in.Handle(callerSide{r})
	c.in.SetFilter(c.fit)
	return r
}

// newSilentRelay plays nothing of its own.
func (c *call) newSilentRelay() *relay {
	return c.newRelay(config.Onward{Model: config.Forking}, criteria.Never)
}

func (r *relay) apply(event criteria.Event) {
	before := r.state
	if r.state = before.Next(r.policy, event); r.state.Criteria != before.Criteria || r.state.Hears() != before.Hears() {
		r.criteria, r.hears = r.state.Criteria, r.state.Hears()
		r.board.parts.Log.LogAttrs(context.Background(), slog.LevelDebug, "criteria changed",
			append(criteriaAttrs(r.criteria), slog.String("hears", string(r.hears)), slog.String("call_id", r.in.CallID()))...)
	}
	if r.state.Hears() != criteria.Ringback || before.Hears() == criteria.Ringback {
		return
	}
	if r.policy.Ringback == criteria.WhenSilent {
		r.board.parts.Observer.RingbackConnected()
	}
	// Ringback comes with a 180, also where it stands in for the callee's 183.
	if r.ringing == nil {
		r.ringing = &sipmsg.Reply{Status: sipmsg.Ringing}
	}
}

// progress is a provisional response of the callee's, on its way to the caller.
type progress struct {
	fork  *fork
	reply sipmsg.Reply
}

// follow connects the caller to what it should hear, and passes on news, which may be nil.
func (r *relay) follow(news *progress) {
	r.noteBearer()
	r.dropUnreachable()
	if r.over {
		return
	}
	hears := r.state.Hears()
	if hears != criteria.Ringback {
		r.releaseServer()
	}
	if hears != r.own.playing {
		r.stopOwn()
	}
	if news != nil && hears == criteria.CalleeMedia && news.fork == r.callee.speaker {
		r.ringing = nil
		r.stage.present(news.fork.Party, news.fork.authorisation.Header(), news.reply)
		news = nil
	}
	// A 180 waits for the guidance to end: some phones would ring over it.
	if news != nil && news.reply.Status == sipmsg.Ringing && (hears == criteria.Guidance || hears == criteria.Ringback) {
		r.ringing, news.reply = &sipmsg.Reply{Status: sipmsg.Ringing, Content: news.reply.Content}, sipmsg.Reply{Status: sipmsg.SessionProgress}
	}

	switch hears {
	case criteria.Guidance:
		r.connectGuidance()
	case criteria.Ringback:
		r.connectRingback()
	case criteria.CalleeMedia:
		speaker := r.callee.speaker
		if authorisation := speaker.authorisation.Header(); r.stage.audible != speaker.Party || r.stage.authorisation != authorisation {
			r.stage.present(speaker.Party, authorisation, r.takeRinging(sipmsg.SessionProgress))
		}
	case criteria.Nothing:
		r.connectNothing()
	case criteria.Conversation:
		r.connectConversation()
	}
	if news != nil {
		r.passAside(news)
	}
	r.followBearer()
	r.session.Step()
	r.publish()
}

// connectConversation passes on the callee's 200, but not while we wait for the caller's bearer.
func (r *relay) connectConversation() {
	if r.answer == nil || r.stage.audible == r.own.party && r.awaitsBearer() {
		return
	}
	r.player.Close()
	if r.stage.answer(r.callee.speaker.Party, *r.answer) {
		r.answer = nil
	}
}

// dropUnreachable gives up a source to which a gateway-model caller cannot be moved.
func (r *relay) dropUnreachable() {
	if r.over {
		return
	}
	switch hears := r.state.Hears(); {
	case hears == criteria.Guidance && !r.stage.canReach(r.own.party):
		r.endGuidance()
	case hears == criteria.CalleeMedia && !r.stage.canReach(r.callee.speaker.Party):
		r.apply(criteria.EarlyMediaEnded)
		r.apply(criteria.Ringing)
	}
}

func (r *relay) takeRinging(otherwise sipmsg.Status) sipmsg.Reply {
	reply := sipmsg.Reply{Status: otherwise}
	if r.ringing != nil {
		reply, r.ringing = *r.ringing, nil
	}
	return reply
}

// connectNothing leaves our own dialog authorised after its guidance. If ringback is off,
// a server in front of us needs to see that the caller is waiting.
func (r *relay) connectNothing() {
	if r.stage.audible != r.own.party {
		r.stage.silence()
	}
	if r.ringing != nil {
		r.stage.say(r.takeRinging(sipmsg.Ringing))
	}
}

// passAside deals with a provisional response whose sender the caller is not to hear. Until
// we have played something it is passed on whole. After that its SDP is kept back, because
// a phone that knows no P-Early-Media would turn to it.
func (r *relay) passAside(news *progress) {
	fork, reply := news.fork, news.reply
	needsCaller := fork.HasOpenOffer() && r.onward.Model == config.Forking
	switch {
	case !r.own.used && !r.server.used || needsCaller:
		if fork.authorisation != nil || r.stage.live != nil && fork.HasDescription() {
			reply.Headers = append(slices.Clip(reply.Headers), fork.muted())
		}
		r.stage.show(fork.Party, reply)
	case reply.Status != sipmsg.SessionProgress || reply.Body.Other != nil:
		r.stage.say(reply)
	}
}

// HeadersFor implements splice.Owner.
func (r *relay) HeadersFor(to *splice.Party, relayed *ua.Message) sipmsg.Headers {
	var headers sipmsg.Headers
	if relayed != nil {
		headers = r.crossing(relayed)
	}
	if to == r.stage.live && to.Dialog.IsEarly() {
		if to.Peer() == r.own.party {
			r.stage.authorisation = ims.EarlyMedia(r.player.Direction()) // a new offer may have changed it
		}
		headers = append(headers, r.stage.authorisation)
	}
	return headers
}

// CallerSDP implements splice.Owner.
func (r *relay) CallerSDP() []byte { return r.stage.callerSDP() }

// Negotiated implements splice.Owner.
func (r *relay) Negotiated() { r.follow(nil) }

// MediaFailed implements splice.Owner.
func (r *relay) MediaFailed(why string) {
	r.end(NoSession, sipmsg.Refusal(sipmsg.NotAcceptableHere, why))
}

func (r *relay) release(reply sipmsg.Reply) {
	farewell := sipmsg.Content{Headers: reply.Headers.Only(ims.ReasonHeader)}
	if r.farewell != nil {
		farewell = *r.farewell
	}
	for _, key := range r.assistKeys {
		r.board.assisted.remove(key, r)
	}
	r.urgentWatch.Stop()
	r.session.Close()
	r.own.deadline.Stop()
	r.releaseServer()
	if r.callee != nil {
		r.callee.hangUp(farewell)
	}
}

func (r *relay) warn(message string, refusal *refusal) {
	r.board.parts.Log.Warn(message, slog.String("call_id", r.in.CallID()), slog.String("rule", r.rule), slog.String("warning", refusal.reply.Headers.Get("Warning")))
}

// callerSide hears the caller's leg of a relay.
type callerSide struct{ *relay }

func (c callerSide) Offered(d *ua.Dialog, offer *ua.Offer) {
	c.session.Party(d).Offered(offer)
	c.follow(nil)
}

func (c callerSide) Answered(d *ua.Dialog) {
	c.stage.callersAnswer = d.RemoteSDP()
	c.session.Party(d).Answered()
}

func (c callerSide) Requested(d *ua.Dialog, req *ua.Request) { c.session.Party(d).Requested(req) }

func (c callerSide) Settled(*ua.Dialog) { c.follow(nil) }

// DialogEnded takes a BYE on the dialog that the caller was listening to as the end of the call.
func (c callerSide) DialogEnded(d *ua.Dialog) {
	front := c.session.Party(d)
	if front.Leave(); front == c.stage.live {
		c.end(CallerHungUp, sipmsg.Reply{Status: sipmsg.RequestTerminated})
	}
}

func (c callerSide) Ended(end ua.End) {
	if end.Message != nil {
		farewell := c.crossingContent(end.Message)
		c.farewell = &farewell
	}
	c.callerEnded(end)
}
