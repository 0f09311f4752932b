package ua

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// maxReinviteTime bounds how long a re-INVITE may ring. It ends before a proxy's Timer C would
// (RFC 3261 section 16.6).
const maxReinviteTime = 3 * time.Minute

// incomingReinvite is the peer's re-INVITE, until its final response. Its offer may be closed
// before then, by a reliable provisional response.
type incomingReinvite struct {
	*Request
	offer  *Offer
	before descriptions
	// description is our answer, or our offer if the re-INVITE had none.
	description *sdp.Description
	// pending2xx is a 2xx that waits for a PRACK.
	pending2xx *sipmsg.Reply
	expires    *loop.Timer
	onCancel   func(*Message)
}

func (d *Dialog) receiveReinvite(req *Request) {
	r := &incomingReinvite{Request: req, offer: d.openOffer(req.Message, nil, nil), before: d.descriptions()}
	r.offer.reinvite, d.incomingReinvite = r, r
	d.provisionals.serve(r, req.tx, req.ID.CSeq)
	limit, _ := seconds(req.Headers, "Expires") // RFC 3261 section 13.3.1
	r.expires = d.leg.loop.After(min(cmp.Or(limit, maxReinviteTime), maxReinviteTime), func() {
		r.withdraw(sipmsg.Refusal(sipmsg.RequestTerminated, "the re-INVITE has expired"), nil)
	})
	d.leg.handler.Offered(d, r.offer)
}

// receiveCancel has no effect once a final response has gone (RFC 3261 section 9.2).
func (l *leg) receiveCancel(invite, cancel *transaction.Received) {
	if d := l.dialogOfRequest(invite); d != nil && d.incomingReinvite != nil && d.incomingReinvite.Received == invite {
		d.incomingReinvite.withdraw(sipmsg.Reply{Status: sipmsg.RequestTerminated}, withBody(cancel))
	}
}

// OnCancel sets who hears that a re-INVITE has failed without Reject: it was cancelled, it expired,
// or no PRACK came. The message is the CANCEL, or nil.
func (o *Offer) OnCancel(handler func(*Message)) { o.reinvite.onCancel = handler }

// Supports100rel reports whether a re-INVITE's provisional responses go reliably.
func (o *Offer) Supports100rel() bool { return o.Headers.Supports(option100rel) }

// Progress sends a provisional response to a re-INVITE. It treats SDP as [Incoming.Progress] does.
func (o *Offer) Progress(reply sipmsg.Reply) {
	r := o.reinvite
	if !r.isPending() || r.pending2xx != nil {
		return
	}
	r.provideSDP(reply.Body.SDP)
	switch lacksOffer := r.Body.SDP == nil && r.description == nil; {
	case o.Supports100rel() && !lacksOffer:
		r.dialog.learn(r.Headers) // RFC 6141 section 4.6
		r.dialog.sendReliably(reply)
	case !r.Headers.Lists("Require", option100rel):
		r.tx.Respond(r.dialogResponse(r.dialog, reply))
	}
}

func (r *incomingReinvite) isPending() bool { return r.dialog.incomingReinvite == r }

func (r *incomingReinvite) provideSDP(body *sdp.Description) {
	if body != nil && r.description == nil {
		r.description = r.dialog.stamp(body)
	}
}

// unsentSDP is the description, until it has gone reliably.
func (r *incomingReinvite) unsentSDP() *sdp.Description {
	if r.dialog.offer != r.offer {
		return nil
	}
	return r.description
}

func (r *incomingReinvite) commitSDP(d *Dialog) bool {
	if r.unsentSDP() == nil {
		return false
	}
	d.closeOffer()
	return true
}

func (r *incomingReinvite) dialogResponse(d *Dialog, reply sipmsg.Reply, extra ...sipmsg.Header) *sipmsg.Message {
	reply.Body.SDP = nil
	if r.Body.SDP != nil || r.offer.Supports100rel() {
		reply.Body.SDP = r.unsentSDP()
	}
	reply.Headers = slices.Concat(sipmsg.Headers{d.contactHeader(), d.leg.capabilities().Allow}, extra, reply.Headers)
	return r.response(reply)
}

// nextRSeq goes on from the dialog's last, which also suits a peer that keeps one count for a dialog.
func (*incomingReinvite) nextRSeq(last uint32) uint32 { return cmp.Or(last, rand.Uint32N(1<<30)) + 1 }

// missPrack fails only the re-INVITE (RFC 3262 section 3).
func (r *incomingReinvite) missPrack(*Dialog) {
	r.withdraw(sipmsg.Refusal(sipmsg.ServerTimeout, NoPrack.String()), nil)
}

func (r *incomingReinvite) accept(content sipmsg.Content) {
	if !r.isPending() || r.pending2xx != nil {
		return
	}
	r.provideSDP(content.Body.SDP)
	r.dialog.provisionals.waiting = nil
	r.pending2xx = &sipmsg.Reply{Status: sipmsg.OK, Content: content}
	r.sendPending2xx()
}

func (r *incomingReinvite) sendPending2xx() {
	if !r.isPending() || r.pending2xx == nil || r.dialog.provisionals.hasUnackedSDP() {
		return
	}
	reply := *r.pending2xx
	reply.Body.SDP = r.unsentSDP()
	r.commitSDP(r.dialog)
	r.dialog.provisionals.cease()
	r.conclude(reply)
}

func (r *incomingReinvite) reject(reply sipmsg.Reply) {
	d := r.dialog
	if !r.isPending() {
		return
	}
	d.provisionals.forsake(d.exchange == offeredInResponse)
	if d.offer == r.offer || d.exchange == offeredInResponse {
		d.offer, d.exchange = nil, idle
	}
	d.rollBack(r.before)
	r.conclude(reply)
}

func (r *incomingReinvite) conclude(reply sipmsg.Reply) {
	r.expires.Stop()
	r.dialog.incomingReinvite = nil
	r.Respond(reply)
}

func (r *incomingReinvite) withdraw(reply sipmsg.Reply, cancel *Message) {
	r.reject(reply)
	if r.onCancel != nil {
		r.onCancel(cancel)
	}
}
