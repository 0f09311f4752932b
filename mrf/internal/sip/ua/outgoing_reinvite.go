package ua

import (
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// Reinvite is a re-INVITE that we sent.
type Reinvite struct {
	*sessionChange
	before descriptions
	// progress is nil for one of our own, which needs no user's consent and so has 64*T1 to finish.
	progress func(Result)

	tx    *transaction.Client // nil while the next hop is looked up
	flow  transport.Flow
	state attemptState
	timer *loop.Timer // after a 1xx the transaction would wait for ever
	// cancellation is the content of a CANCEL that is wanted.
	cancellation *sipmsg.Content

	rseq uint32
	// preview is the answer in an unreliable response, which stands if the 2xx has none.
	preview     *sdp.Description
	responseSDP responseSDP
}

// Reinvite passes on another party's re-INVITE, with 100rel if that has it. Check CanOffer first.
// It may ring until it is cancelled, or the dialog ends. progress gets each 101-198 response once and in order, and
// done the final one. If a reliable response holds an offer, its PRACK waits for the answer.
func (d *Dialog) Reinvite(content sipmsg.Content, progress, done func(Result)) *Reinvite {
	r := &Reinvite{before: d.descriptions(), progress: progress}
	r.sessionChange, content = d.beginChange(sipmsg.Invite, content, done)
	d.outgoingReinvite = r
	supported := supportedInDialog(content.Body.SDP)
	if progress != nil && content.Original.Supports(option100rel) {
		supported.Value = option100rel + ", " + supported.Value
	}
	d.start(sipmsg.Invite, content, supported, r.receive, func(tx *transaction.Client, flow transport.Flow) {
		r.tx, r.flow = tx, flow
		if progress == nil || d.state == terminated {
			r.limitWait()
		}
	})
	return r
}

// HasNegotiated reports that a reliable provisional response has held the answer, or the offer.
func (r *Reinvite) HasNegotiated() bool { return r.responseSDP.first != nil }

// Cancel sends CANCEL, as soon as a provisional response allows (RFC 3261 section 9.1). The
// re-INVITE may still succeed.
func (r *Reinvite) Cancel(content sipmsg.Content) {
	if r.state == completed || r.cancellation != nil {
		return
	}
	r.cancellation = &content
	if d := r.dialog; d.offer != nil && d.offer.IsRequest() {
		d.dismissOffer()
	}
	r.sendCancel()
}

func (r *Reinvite) sendCancel() {
	if r.cancellation != nil && r.state == proceeding && r.dialog.state != terminated {
		r.state = cancelling
		r.tx.Cancel(r.dialog.leg.filter.apply(r.cancellation.Headers, r.flow))
		r.timer = r.dialog.leg.loop.After(timeout, r.tx.Abandon)
	}
}

// limitWait gives up after 64*T1. The transaction outlives that, to acknowledge the final response
// that our BYE draws (RFC 3261 section 15.1.2).
func (r *Reinvite) limitWait() {
	if r.tx == nil || r.timer.Pending() {
		return
	}
	lp := r.dialog.leg.loop
	r.timer = lp.After(timeout, func() {
		r.receive(&transaction.Received{Message: &sipmsg.Message{Status: sipmsg.RequestTimeout}, Flow: r.flow, Err: transaction.ErrTimeout})
		r.timer = lp.After(timeout, r.tx.Abandon)
	})
}

func (r *Reinvite) receive(res *transaction.Received) {
	if !res.Status.IsFinal() {
		r.receiveProvisional(res)
		return
	}
	r.timer.Stop()
	d, msg := r.dialog, withBody(res)
	if r.state == completed {
		r.receiveAgain(msg)
		return
	}
	wasCancelled := r.state == cancelling
	r.state, d.outgoingReinvite = completed, nil
	switch {
	case res.Status.IsFailure():
		d.rollBack(r.before)
	case r.HasNegotiated():
		d.followLaterSDP(&r.responseSDP, msg.Body.SDP)
	case msg.Body.SDP == nil:
		msg.Body.SDP = r.impliedAnswer()
	}
	r.conclude(msg)
	// An RFC 2543 peer sends no 487, so its silence need not mean that it has gone.
	if wasCancelled && res.Err != nil && d.state != terminated {
		d.Probe()
	} else {
		d.checkPeer(sipmsg.Invite, res)
	}
}

// impliedAnswer stands in for the SDP that a 2xx lacks, or is nil. Some equipment does not
// repeat its answer to an offer that changes nothing, such as a session refresh.
func (r *Reinvite) impliedAnswer() *sdp.Description {
	if r.preview == nil && r.offer != nil && r.offer.Repeats(r.before.local) {
		return r.before.remote
	}
	return r.preview
}

func (r *Reinvite) receiveProvisional(res *transaction.Received) {
	if r.state == calling {
		r.state = proceeding
	}
	r.sendCancel()
	d, rseq := r.dialog, rseqOf(res)
	if r.progress == nil || d.state == terminated || res.Status == sipmsg.Trying || rseq != 0 && !d.takeRSeq(&r.rseq, rseq) {
		return
	}
	result := Result{Message: withBody(res)}
	if rseq != 0 {
		d.learn(res.Headers) // RFC 6141 section 4.7
	}
	prack := func(reply sipmsg.Reply) {
		d.sendPrack(rseq, sipmsg.CSeq{Number: r.seq, Method: sipmsg.Invite}, reply.Content)
	}
	if r.takeSDP(result.Body.SDP, rseq != 0) {
		result.Offer = d.openOffer(result.Message, prack, nil)
	} else if rseq != 0 {
		prack(sipmsg.Reply{})
	}
	if res.Status != sipmsg.EarlyDialogTerminated || result.Offer != nil {
		r.progress(result)
	}
}

// takeSDP files the SDP of a provisional response, and reports whether it is an offer.
func (r *Reinvite) takeSDP(body *sdp.Description, reliable bool) (isOffer bool) {
	switch d := r.dialog; {
	case body == nil:
	case r.HasNegotiated():
		d.followLaterSDP(&r.responseSDP, body)
	case reliable:
		r.responseSDP, r.negotiating = responseSDP{body, body}, false
		if r.offer == nil {
			return true
		}
		d.exchange, d.remoteSDP = idle, body
	case r.offer != nil:
		r.preview = body
	}
	return false
}
