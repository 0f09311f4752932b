package ua

import (
	"cmp"
	"context"
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// maxForks bounds the early dialogs of one INVITE. Twice as many may still answer, to be hung up on.
const maxForks = 32

// Invitation describes an INVITE to be sent.
type Invitation struct {
	Target   sipmsg.URI
	From, To sipmsg.Address // any tag is replaced
	Routes   []string
	// CallID is a new one if empty. A tracer needs it before the INVITE goes.
	CallID string
	// NextHop, if it has a host, is where the INVITE goes when there are no Routes.
	NextHop sipmsg.URI
	// Fallback, if it has a host, is tried when no server of the first hop can be reached, or found in time.
	Fallback sipmsg.URI
	// Prepare, if set, completes the invitation by a look-up. It runs outside the loop.
	Prepare func(context.Context, *Invitation) error
	// PastOwnRoute, if set, addresses the invitation afresh if its first Route leads only to ourselves.
	PastOwnRoute func(*Invitation) error
	// EarlySuccess, if set, hears each 2xx to a PRACK or UPDATE in an early dialog.
	EarlySuccess func(*Dialog, *Message)
	// MaxForwards of 0 is sent as it is.
	MaxForwards int
	// Without100rel keeps the callee's provisional responses unreliable.
	Without100rel bool
	// Options are further tags for the Supported header.
	Options []string
	// Handling is that of the call, if the INVITE passes on its caller's.
	Handling Handling
	sipmsg.Content
	// InviteFilter, if set, edits the INVITE's headers once its next hop is known, and Filter then
	// those of every message of the leg.
	InviteFilter, Filter HeaderFilter
}

// OutgoingHandler also hears the responses to our INVITE. If one holds an offer, Offered
// comes first, and the PRACK or ACK waits for the answer; otherwise it has gone already.
type OutgoingHandler interface {
	Handler
	// Progressed passes on a 101-198 response, once and in order.
	Progressed(*Dialog, *Message)
	// Accepted passes on the first 2xx. Any other fork's gets ACK and BYE.
	Accepted(*Dialog, *Message)
}

// Outgoing is the leg of an INVITE that we sent.
type Outgoing struct {
	leg
	invitation Invitation
	responses  OutgoingHandler // nil once the leg is over
	tag        string
	seq        uint32
	origin     sdp.Origin
	session    sessionTimer
	caller     *profile

	lookUps     context.Context
	stopLookUps context.CancelFunc

	servers    servers
	attempt    *attempt // nil while a server is looked for
	answered   *Dialog
	repeatAcks map[*Dialog]func()

	endContent sipmsg.Content // of the CANCEL or BYE, once End was called
	onClosed   func()
}

// Invite starts an outgoing leg in a call's loop.
func (a *Agent) Invite(lp *loop.Loop, invitation Invitation, handler OutgoingHandler) *Outgoing {
	out := &Outgoing{invitation: invitation, responses: handler, tag: sipmsg.NewToken()}
	out.leg = leg{agent: a, loop: lp, role: out, handler: handler, filter: invitation.Filter, policy: a.sessionPolicy(), callID: cmp.Or(invitation.CallID, sipmsg.NewToken())}
	out.handling, out.caller = invitation.Handling, silentParty.after(invitation.Original)
	out.invitation.From.Params = invitation.From.Params.With("tag", out.tag)
	out.invitation.To.Params = invitation.To.Params.Without("tag")
	a.register(&out.leg, out.tag)

	out.lookUps, out.stopLookUps = context.WithCancel(context.Background())
	out.limitWaitForFirstHop()
	out.prepare()
	return out
}

// FromTag is the tag of our side of every dialog of the leg.
func (out *Outgoing) FromTag() string { return out.tag }

// dialogOf finds or makes the dialog of a response (RFC 3261 section 12.1.2). It returns nil
// if there are too many.
func (out *Outgoing) dialogOf(try *attempt, res *Message, limit int) *Dialog {
	d := out.dialog(out.tag, res.ID.ToTag)
	if d == nil {
		if len(out.dialogs) >= limit {
			return nil
		}
		d = &Dialog{
			leg: &out.leg, isCaller: true, localTag: out.tag, remoteTag: res.ID.ToTag,
			local: out.invitation.From.String(), remote: res.Headers.Get("To"), localSeq: try.cseq.Number,
			path: path{established: try.flow, nat: try.nat, sips: out.invitation.isSIPS()}, origin: out.origin, localSDP: try.offer, session: out.session,
			earlySuccess: out.invitation.EarlySuccess, introduced: out.caller,
		}
		out.dialogs = append(out.dialogs, d)
	} else if !res.Status.IsSuccess() || out.hasAccepted(d) {
		return d
	}
	// The 2xx sets the route again (RFC 3261 section 13.2.2.4).
	d.path.routes = slices.Collect(res.Headers.Values("Record-Route"))
	slices.Reverse(d.path.routes)
	d.learn(res.Headers)
	return d
}

func (out *Outgoing) hasAccepted(d *Dialog) bool {
	_, seen := out.repeatAcks[d]
	return seen
}

// takeSDP files the SDP of a response to the INVITE, and reports whether it is an offer.
func (d *Dialog) takeSDP(try *attempt, body *sdp.Description, reliable bool) (isOffer bool) {
	if d.exchange != initial || body == nil {
		d.followLaterSDP(&d.responseSDP, body)
		return false
	}
	if reliable {
		d.responseSDP = responseSDP{body, body}
	}
	if try.offer == nil {
		return reliable
	}
	if d.remoteSDP = body; reliable {
		d.exchange = idle
	}
	return false
}

func (out *Outgoing) receiveProvisional(try *attempt, res *Message) {
	ends := res.Status == sipmsg.EarlyDialogTerminated
	rseq := rseqOf(res.Received)
	if ends && rseq == 0 && out.dialog(out.tag, res.ID.ToTag) == nil {
		return // RFC 6228 section 4
	}
	d := out.dialogOf(try, res, maxForks)
	if d == nil || d.state != early || rseq != 0 && !d.takeRSeq(&d.peerRSeq, rseq) {
		return
	}
	d.learn(res.Headers)
	prack := func(reply sipmsg.Reply) { d.sendPrack(rseq, try.cseq, reply.Content) }
	if d.takeSDP(try, res.Body.SDP, rseq != 0) {
		out.handler.Offered(d, d.openOffer(res, prack, nil))
	} else if rseq != 0 {
		prack(sipmsg.Reply{})
	}
	switch {
	case ends:
		d.terminate()
		out.handler.DialogEnded(d)
	case !out.over:
		out.responses.Progressed(d, res)
	}
}

func (out *Outgoing) receiveSuccess(try *attempt, res *Message) {
	d := out.dialogOf(try, res, 2*maxForks)
	if d == nil {
		return
	}
	if out.hasAccepted(d) {
		if repeat := out.repeatAcks[d]; repeat != nil {
			repeat()
		}
		return
	}
	wanted := !out.over && out.answered == nil && try == out.attempt && d.state == early
	first := try.state != completed
	try.state = completed
	if out.repeatAcks == nil {
		out.repeatAcks = map[*Dialog]func(){}
	}
	out.repeatAcks[d], d.state = nil, accepted
	acknowledge := func(reply sipmsg.Reply) {
		if d.state == accepted {
			d.state = confirmed
		}
		out.repeatAcks[d] = d.acknowledge(try.cseq.Number, reply.Content)
	}
	var offer *Offer
	if d.takeSDP(try, res.Body.SDP, true) {
		offer = d.openOffer(res, acknowledge, nil)
	} else {
		acknowledge(sipmsg.Reply{})
	}
	if d.exchange == initial && d.remoteSDP != nil {
		d.exchange = idle // the SDP of an unreliable 18x stands if the 2xx has none
	}

	switch {
	case wanted && d.exchange != initial:
		out.accept(d, res, offer)
	case first && try == out.attempt:
		// Our CANCEL crossed this, or it has no session: no other final response will come.
		handler := out.detach()
		d.hangUp(out.endContent, out.close)
		handler.Ended(End{Cause: NoSession})
	default:
		d.hangUp(sipmsg.Content{}, nil)
	}
}

func (out *Outgoing) accept(d *Dialog, res *Message, offer *Offer) {
	out.answered = d
	out.invitation.Content = sipmsg.Content{}
	out.endEarlyDialogs()
	d.restartSession(termsOfResponse(res.Headers))
	if offer != nil {
		out.handler.Offered(d, offer)
	}
	if !out.over {
		out.responses.Accepted(d, res)
	}
}

func (out *Outgoing) endEarlyDialogs() {
	for _, d := range out.dialogs {
		if d.state == early {
			d.terminate()
		}
	}
}

func (out *Outgoing) fail(res *transaction.Received) {
	handler := out.detach()
	out.close()
	handler.Ended(End{Rejected, withBody(res)})
}

// End ends the leg with CANCEL or BYE, whichever its state asks for. No event follows;
// closed, which may be nil, runs once the peer's final response has come, or never will.
func (out *Outgoing) End(endContent sipmsg.Content, closed func()) {
	if out.over {
		return
	}
	out.detach()
	out.endContent, out.onClosed = endContent, closed
	switch {
	case out.answered != nil && out.answered.state != terminated:
		out.answered.hangUp(endContent, out.close)
	case out.attempt == nil || out.attempt.state == completed:
		out.loop.Post(out.close)
	default:
		out.cancel(out.attempt)
	}
}

func (out *Outgoing) close() {
	out.stopLookUps()
	out.servers.timer.Stop()
	out.endEarlyDialogs()
	out.agent.unregister(&out.leg, out.tag)
	onClosed := out.onClosed
	out.responses, out.onClosed, out.invitation.Content, out.invitation.InviteFilter, out.invitation.Prepare = nil, nil, sipmsg.Content{}, nil, nil
	if onClosed != nil {
		onClosed()
	}
}

func (out *Outgoing) dialogClosed(d *Dialog, wasEarly bool, bye *Message) {
	if wasEarly {
		out.handler.DialogEnded(d)
	} else if d == out.answered {
		out.finish(End{HungUp, bye})
	}
}

// abort gives up one early dialog for a peer that is gone, as other forks may yet answer.
func (out *Outgoing) abort(d *Dialog, cause Cause) {
	if d.state == early && cause == PeerGone {
		d.terminate()
		out.handler.DialogEnded(d)
		return
	}
	out.finish(End{Cause: cause})
}

func (out *Outgoing) finish(end End) {
	handler := out.handler
	out.End(sipmsg.Content{}, nil)
	handler.Ended(end)
}
