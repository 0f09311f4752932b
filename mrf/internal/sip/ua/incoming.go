package ua

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// keepRingingInterval keeps proxies' Timer C from firing (RFC 3261 section 13.3.1.1).
const keepRingingInterval = time.Minute

// maxDialogs is more than all the forks of all the targets of one call can need. Only a caller
// that ends one early dialog after another gets there.
const maxDialogs = 512

// Incoming is the leg of an INVITE that we received. It may have several early dialogs,
// and answer on any one of them.
type Incoming struct {
	leg
	Request *Message

	always   sipmsg.Headers
	tx       *transaction.Server
	nat      *binding
	firstTag string
	terms    sessionTerms
	lastRSeq uint32

	final    sipmsg.Status
	answered *Dialog
	// pending2xx sends a 2xx that waits for a PRACK.
	pending2xx           func()
	keepRinging, expires *loop.Timer
}

// receiveInvite runs in the read loop.
func (a *Agent) receiveInvite(req *Message) {
	policy := a.sessionPolicy()
	terms, refusal, ok := policy.grant(req.Headers, func() Handling { return a.handlingOf(req.Received) })
	if !ok {
		a.refuse(req.Received, refusal, stack.ErrInvalid)
		return
	}
	in := &Incoming{Request: req, always: a.always(req.Received), firstTag: sipmsg.NewToken(), terms: terms, lastRSeq: rand.Uint32N(1 << 30)}
	in.leg = leg{agent: a, loop: a.stack.NewLoop(), role: in, handler: Unattended{}, policy: policy, callID: req.ID.CallID}
	if !a.claimInvite(in.key()) {
		a.refuse(req.Received, sipmsg.Refusal(sipmsg.LoopDetected, "the same INVITE came by another path"), stack.ErrInvalid)
		return
	}
	in.tx = a.stack.Transactions.Begin(req.Received, in.firstTag, func(cancel *transaction.Received) {
		in.loop.Post(func() { in.cancel(withBody(cancel)) })
	})
	if in.tx == nil {
		a.releaseInvite(in.key())
		a.refuse(req.Received, retryLater(sipmsg.ServiceUnavailable), stack.ErrCrowded)
		return
	}
	in.tx.Respond(req.Response(sipmsg.Trying, ""))
	in.loop.Post(func() {
		in.keepConnection(req.Flow)
		in.nat = in.bind(req.Flow, in.tx)
		if limit, _ := seconds(req.Headers, "Expires"); limit > 0 { // RFC 3261 section 13.3.1
			in.expires = in.loop.After(limit, func() { in.cancel(nil) })
		}
		a.config.Invited(in)
	})
}

func (in *Incoming) key() inviteKey {
	return inviteKey(fingerprintWith(in.Request.Received, "Route"))
}

// Loop is the call's event loop.
func (in *Incoming) Loop() *loop.Loop { return in.loop }

// Handle sets who hears the leg's events.
func (in *Incoming) Handle(handler Handler) {
	if !in.over {
		in.handler = handler
	}
}

// SetFilter sets the filter for the messages in the leg's dialogs.
func (in *Incoming) SetFilter(filter HeaderFilter) { in.filter = filter }

// SetHandling must come before the first dialog. Until then the call is Served.
func (in *Incoming) SetHandling(handling Handling) { in.handling = handling }

// Handling is what was set.
func (in *Incoming) Handling() Handling { return in.handling }

// AddToResponses puts headers in every later response to the INVITE.
func (in *Incoming) AddToResponses(headers sipmsg.Headers) { in.always = append(in.always, headers...) }

// Supports100rel reports whether provisional responses go reliably.
func (in *Incoming) Supports100rel() bool { return in.Request.Headers.Supports(option100rel) }

// Status is the final response that was sent, or 0.
func (in *Incoming) Status() sipmsg.Status { return in.final }

// HasResponded reports whether any response beyond the 100 has gone.
func (in *Incoming) HasResponded() bool { return in.final != 0 || in.keepRinging != nil }

// NewDialog makes a dialog with a To tag of its own. The caller learns of it from Progress
// or Answer.
func (in *Incoming) NewDialog() *Dialog {
	req, tag := in.Request, in.firstTag
	if len(in.dialogs) > 0 {
		tag = sipmsg.NewToken()
	}
	d := &Dialog{
		leg: &in.leg, localTag: tag, remoteTag: req.ID.FromTag,
		local: req.Headers.Get("To") + ";tag=" + tag, remote: req.Headers.Get("From"),
		remoteSeq: req.ID.CSeq.Number, remoteSDP: req.Body.SDP,
		path: path{established: req.Flow, nat: in.nat, sips: wantsSIPS(req)}, provisionals: provisionalSender{owner: in, tx: in.tx, last: rack{invite: req.ID.CSeq}},
	}
	d.path.routes = slices.Collect(req.Headers.Values("Record-Route"))
	d.learn(req.Headers)
	if in.final != 0 {
		d.state = terminated
		return d
	}
	if len(in.dialogs) == maxDialogs {
		d.state = terminated
		in.loop.Post(func() { in.abort(d, NoSession) })
		return d
	}
	in.dialogs = append(in.dialogs, d)
	in.agent.register(&in.leg, tag)
	return d
}

// Progress sends a provisional response, reliably if the caller supports that.
//
// The first SDP given for a dialog, here or in Answer, is its answer (or offer, if the
// INVITE had none). It is repeated until it has gone in a reliable response, and later SDP
// is ignored (RFC 6337 section 3.1.1). Without 100rel an offer waits for the 2xx.
//
// A 199 ends its dialog, and is reliable only if the caller requires that (RFC 6228 section 5).
func (in *Incoming) Progress(d *Dialog, reply sipmsg.Reply) {
	if in.final != 0 || in.pending2xx != nil || d.state != early {
		return
	}
	in.provideSDP(d, reply.Body.SDP)
	// With no offer in the INVITE, the first reliable response must hold one (RFC 3262 section 5).
	lacksOffer := in.Request.Body.SDP == nil && d.localSDP == nil
	switch {
	case reply.Status == sipmsg.EarlyDialogTerminated && !in.requires100rel():
		in.tx.Respond(in.dialogResponse(d, reply))
		d.terminate()
	case in.Supports100rel() && !lacksOffer:
		d.sendReliably(reply)
	case !in.requires100rel():
		in.tx.Respond(in.dialogResponse(d, reply))
	}
	in.keepRinging.Stop()
	in.keepRinging = in.loop.After(keepRingingInterval, func() { in.repeatProgress(d, reply) })
}

func (in *Incoming) requires100rel() bool { return in.Request.Headers.Lists("Require", option100rel) }

// repeatProgress says nothing new: P-Early-Media, for one, stands until it is changed.
// Only an unreliable response is repeated whole, as it may have been lost.
func (in *Incoming) repeatProgress(d *Dialog, last sipmsg.Reply) {
	if d.state != early {
		last = sipmsg.Reply{Status: sipmsg.SessionProgress}
		if live := slices.IndexFunc(in.dialogs, (*Dialog).IsEarly); live >= 0 {
			d = in.dialogs[live]
		} else {
			d = in.NewDialog()
		}
	}
	if in.Supports100rel() {
		last.Content = sipmsg.Content{}
	}
	in.Progress(d, last)
}

func (in *Incoming) provideSDP(d *Dialog, body *sdp.Description) {
	if body != nil && d.localSDP == nil {
		d.stamp(body)
	}
}

func (in *Incoming) commitSDP(d *Dialog) bool {
	if d.exchange != initial || d.localSDP == nil {
		return false
	}
	if d.exchange = idle; in.Request.Body.SDP == nil {
		d.exchange = offeredInResponse
	}
	return true
}

// dialogResponse builds a response that makes or confirms a dialog (RFC 3261 section 12.1.1).
func (in *Incoming) dialogResponse(d *Dialog, reply sipmsg.Reply, extra ...sipmsg.Header) *sipmsg.Message {
	reply.Body.SDP = nil
	mayCarrySDP := in.Request.Body.SDP != nil || in.Supports100rel() || reply.Status.IsFinal()
	if d.exchange == initial && mayCarrySDP && reply.Status != sipmsg.EarlyDialogTerminated {
		reply.Body.SDP = d.localSDP
	}
	reply.Headers = slices.Concat(in.Request.Headers.Only("Record-Route"),
		sipmsg.Headers{d.contactHeader(), in.capabilities().Allow}, extra, in.always, reply.Headers)
	if reply.Original != nil {
		d.introduced = d.introduced.after(reply.Original)
	}
	reply.Headers = in.filter.apply(d.present(reply.Headers, reply.Original), in.Request.Flow)
	return in.Request.ResponseFrom(reply, d.localTag)
}

// Answer sends the 2xx on one dialog, as soon as no SDP awaits a PRACK (RFC 3262 section 3).
// The other dialogs end with it.
func (in *Incoming) Answer(d *Dialog, content sipmsg.Content) {
	if in.final != 0 || in.pending2xx != nil || d.state != early {
		return
	}
	in.provideSDP(d, content.Body.SDP)
	for _, each := range in.dialogs {
		each.provisionals.waiting = nil
	}
	in.answered = d
	in.pending2xx = func() {
		res := in.dialogResponse(d, sipmsg.Reply{Status: sipmsg.OK, Content: content}, append(in.terms.responseHeaders(), in.capabilities().Supported)...)
		in.commitSDP(d)
		d.state = accepted
		in.conclude(sipmsg.OK)
		d.repeatUntilAck(in.tx, res, in.Request.ID.CSeq.Number)
		d.restartSession(in.terms)
	}
	in.sendPending2xx()
}

func (in *Incoming) sendPending2xx() {
	if in.pending2xx != nil && !slices.ContainsFunc(in.dialogs, func(d *Dialog) bool { return d.provisionals.hasUnackedSDP() }) {
		in.pending2xx()
	}
}

// conclude ends all that lives only until the final response.
func (in *Incoming) conclude(status sipmsg.Status) {
	in.final, in.pending2xx = status, nil
	in.keepRinging.Stop()
	in.expires.Stop()
	for _, d := range in.dialogs {
		if d.provisionals.cease(); d.state == early {
			d.terminate()
		}
	}
}

// End ends the leg: with the failure response if the INVITE has no final one yet, and
// otherwise with a BYE that has the reply's headers. No event follows.
func (in *Incoming) End(reply sipmsg.Reply) {
	if in.over {
		return
	}
	in.detach()
	in.agent.releaseInvite(in.key()) // no sooner: a fork's second copy may come after our 2xx
	if in.final == 0 {
		in.conclude(reply.Status)
		reply.Headers = slices.Concat(in.always, failureHeaders(reply))
		in.tx.Respond(in.Request.ResponseFrom(reply, in.firstTag))
	} else if in.answered.state != terminated {
		in.answered.hangUp(reply.Content, nil)
	}
}

func (in *Incoming) finish(reply sipmsg.Reply, end End) {
	handler := in.handler
	in.End(reply)
	handler.Ended(end)
}

// cancel has no effect once a final response has gone (RFC 3261 section 9.2).
func (in *Incoming) cancel(req *Message) {
	if in.final == 0 {
		in.finish(sipmsg.Reply{Status: sipmsg.RequestTerminated}, End{Cancelled, req})
	}
}

func (in *Incoming) dialogClosed(d *Dialog, wasEarly bool, bye *Message) {
	if wasEarly && d != in.answered && slices.ContainsFunc(in.dialogs, (*Dialog).IsEarly) {
		in.sendPending2xx()
		in.handler.DialogEnded(d)
		return
	}
	in.finish(sipmsg.Reply{Status: sipmsg.RequestTerminated}, End{HungUp, bye}) // RFC 3261 section 15.1.2
}

func (in *Incoming) abort(_ *Dialog, cause Cause) {
	status := sipmsg.ServerError
	switch cause {
	case NoPrack:
		status = sipmsg.ServerTimeout
	case NoSession:
		status = sipmsg.NotAcceptableHere
	default:
	}
	in.finish(sipmsg.Refusal(status, cause.String()), End{Cause: cause})
}
