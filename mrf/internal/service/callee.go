package service

import (
	"errors"
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/mrf/internal/splice"
)

// farSide handles what is the same on every outgoing leg of a relay.
type farSide struct{ *relay }

func (f farSide) Offered(d *ua.Dialog, offer *ua.Offer) {
	f.session.Party(d).Offered(offer)
	if offer.IsRequest() {
		f.follow(nil)
	}
}

func (f farSide) Answered(d *ua.Dialog) { f.session.Party(d).Answered() }

func (f farSide) Settled(*ua.Dialog) { f.follow(nil) }

// calleeLeg is the leg to the party dialled, or to the party forwarded to.
type calleeLeg struct {
	farSide
	out   *ua.Outgoing
	forks []*fork
	// speaker is the fork whose early media came last, and then the one that answered.
	speaker *fork

	// history is what the INVITE carried. diversions rises as someone further on forwards it.
	history    ims.History
	diversions int

	progressed, rang bool
	// onRinging runs at the first 180, and may set noAnswer.
	onRinging func()
	noAnswer  *loop.Timer
	// onFailure reports whether it has sent the call elsewhere.
	onFailure func(*ua.Message) bool
}

// fork is one early dialog of a callee.
type fork struct {
	*splice.Party
	// authorisation is its P-Early-Media, which stands until it is changed (RFC 5009 section 8).
	authorisation ims.Authorisation
	spoke         bool
	toldReady     bool // that the caller has its resources
}

func (f *fork) authorised() bool { return f.authorisation.SendsAudio(f.Dialog.RemoteSDP()) }

func (f *fork) speaks() bool { return f.authorised() && f.HasDescription() && !f.Dialog.IsOver() }

// muted is the fork's P-Early-Media for a caller who is not to hear it.
func (f *fork) muted() sipmsg.Header {
	if f.authorised() || f.authorisation == nil {
		return ims.EarlyMedia(sdp.Inactive)
	}
	return f.authorisation.Header()
}

func (r *relay) dial(invitation ua.Invitation) *calleeLeg {
	r.passPreconditions(&invitation)
	invitation.CallID = r.tracedCallID(Callee)
	leg := &calleeLeg{farSide: farSide{r}, history: ims.ParseHistory(invitation.Headers)}
	leg.diversions = leg.history.Diversions()
	invitation.EarlySuccess = leg.earlyMessage
	r.callee, r.target = leg, invitation.Target.String()
	leg.out = r.board.agent.Invite(r.in.Loop(), invitation, leg)
	return leg
}

func (l *calleeLeg) fork(d *ua.Dialog) *fork {
	if i := slices.IndexFunc(l.forks, func(f *fork) bool { return f.Dialog == d }); i >= 0 {
		return l.forks[i]
	}
	f := &fork{Party: l.session.Party(d)}
	l.forks = append(l.forks, f)
	return f
}

// readAuthorisation reports whether this message brings early media.
func (l *calleeLeg) readAuthorisation(f *fork, msg *ua.Message) bool {
	stated := l.statedIn(msg)
	if stated == nil && msg.Body.SDP != nil && f.authorisation == nil && l.takesSDPForMedia(msg) {
		stated = ims.Authorisation{sdp.SendOnly}
	}
	if stated != nil {
		f.authorisation = stated
	}
	if f.speaks() && (stated != nil || !f.spoke) {
		l.speaker, f.spoke = f, true
		return true
	}
	l.checkSpeaker()
	return false
}

func (l *calleeLeg) statedIn(msg *ua.Message) ims.Authorisation {
	if l.trusts(msg.Flow) {
		return ims.EarlyMediaOf(msg.Headers)
	}
	return ims.EarlyMediaOf(msg.Headers).BackwardOnly()
}

func (l *calleeLeg) takesSDPForMedia(msg *ua.Message) bool {
	return within(l.config.SIP.EarlyMediaFromSDP, msg.Flow.Remote.Addr())
}

// checkSpeaker turns to another fork, or to none, when the speaker has fallen silent.
func (l *calleeLeg) checkSpeaker() {
	if l.speaker == nil || l.speaker.speaks() {
		return
	}
	if i := slices.IndexFunc(l.forks, (*fork).speaks); i >= 0 {
		l.speaker = l.forks[i]
		return
	}
	l.speaker = nil
	l.apply(criteria.EarlyMediaEnded)
}

func (l *calleeLeg) Progressed(d *ua.Dialog, res *ua.Message) {
	f, ringing := l.fork(d), res.Status == sipmsg.Ringing
	l.progressed = true
	l.heardFromCallee()
	f.Refresh()
	if diversions := ims.ParseHistory(res.Headers).Diversions(); diversions > l.diversions || res.Status == sipmsg.BeingForwarded {
		l.diversions = max(diversions, l.diversions)
		l.apply(criteria.Forwarded)
	}
	switch media := l.readAuthorisation(f, res); {
	case media && ringing:
		l.apply(criteria.RingingWithMedia)
	case media:
		l.apply(criteria.EarlyMedia)
	case ringing:
		l.apply(criteria.Ringing)
	}
	if ringing && !l.rang {
		if l.rang = true; l.onRinging != nil {
			l.onRinging()
		}
	}
	l.follow(&progress{f, l.replyFrom(res)})
}

// replyFrom is a response of the callee's as the caller gets it, but for its SDP.
func (l *calleeLeg) replyFrom(res *ua.Message) sipmsg.Reply {
	reply := sipmsg.Reply{Status: res.Status, Phrase: res.Phrase, Content: l.crossingContent(res)}
	reply.Headers = l.withHistory(reply.Headers, l.history)
	return reply
}

// earlyMessage lets an UPDATE, or the 2xx to an UPDATE or PRACK, give or revoke early media
// (RFC 5009 table 1).
func (l *calleeLeg) earlyMessage(d *ua.Dialog, msg *ua.Message) {
	if method := msg.ID.CSeq.Method; !d.IsEarly() || method != sipmsg.Update && method != sipmsg.Prack {
		return
	}
	// A response that only repeats the authorisation tells of no new audio.
	f := l.fork(d)
	if (msg.IsRequest() || !slices.Equal(l.statedIn(msg), f.authorisation)) && l.readAuthorisation(f, msg) {
		l.apply(criteria.EarlyMedia)
	}
}

func (l *calleeLeg) Offered(d *ua.Dialog, offer *ua.Offer) {
	l.earlyMessage(d, offer.Message)
	l.farSide.Offered(d, offer)
}

func (l *calleeLeg) Requested(d *ua.Dialog, req *ua.Request) {
	l.earlyMessage(d, req.Message)
	l.session.Party(d).Requested(req)
	l.follow(nil)
}

func (l *calleeLeg) Accepted(d *ua.Dialog, res *ua.Message) {
	l.noAnswer.Stop()
	l.own.deadline.Stop()
	l.heardFromCallee()
	l.speaker = l.fork(d)
	l.speaker.Refresh()
	answer := l.replyFrom(res).Content
	l.answer = &answer
	l.apply(criteria.Answered)
	l.follow(nil)
}

func (l *calleeLeg) DialogEnded(d *ua.Dialog) {
	l.stage.drop(l.fork(d).Party)
	l.checkSpeaker()
	l.follow(nil)
}

func (l *calleeLeg) Ended(end ua.End) {
	switch end.Cause {
	case ua.Rejected:
		l.failed(end.Message)
	case ua.HungUp:
		l.end(CalleeHungUp, sipmsg.Reply{Status: sipmsg.TemporarilyUnavailable, Content: l.crossingContent(end.Message)})
	case ua.NoSession:
		l.MediaFailed("offer and answer with the callee failed")
	default:
		l.end(outcomeOfCause[end.Cause], failure(sipmsg.ServerError, ims.TemporaryFailure))
	}
}

func (l *calleeLeg) failed(res *ua.Message) {
	if l.onFailure != nil && l.onFailure(res) {
		l.follow(nil)
		return
	}
	reply := l.replyFrom(res)
	if res.Status/100 == 3 {
		reply.Headers = append(reply.Headers, res.Headers.Only("Contact")...)
	}
	reply.Headers = append(reply.Headers, res.Headers.Only("Allow", "Accept", "Min-SE")...)
	outcome := CalleeFailed
	// A 503 would tell the sender that this server is down (RFC 3261 section 16.7).
	switch {
	case errors.Is(res.Err, nexthop.ErrNoSuchNumber):
		outcome, reply = NoRoute, noRoute(res.Err.Error(), ims.UnallocatedNumber).reply
	case res.Err != nil:
		reply = sipmsg.Refusal(min(res.Status, sipmsg.ServerError), "the next hop cannot be reached: "+res.Err.Error())
	case res.Status == sipmsg.ServiceUnavailable:
		reply.Status, reply.Phrase = sipmsg.ServerError, ""
	}
	fail := func() { l.end(outcome, reply) }
	if l.onward.Failure == "" {
		fail()
		return
	}
	l.abandon(sipmsg.Content{})
	l.guide(l.onward.Failure, config.AfterGuidance, func() { l.own.deadline = l.in.Loop().After(playOutTime, fail) })
	l.follow(nil)
}

func (l *calleeLeg) hangUp(farewell sipmsg.Content) {
	l.noAnswer.Stop()
	l.out.End(farewell, nil)
}

// abandon ends the leg while the call goes on.
func (l *calleeLeg) abandon(farewell sipmsg.Content) {
	l.hangUp(farewell)
	for _, f := range l.forks {
		l.stage.drop(f.Party)
	}
	l.ringing = nil
	l.apply(criteria.CalleeGone)
}
