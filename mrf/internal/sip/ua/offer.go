package ua

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// exchange is a dialog's offer/answer state (RFC 6337).
type exchange uint8

const (
	initial           exchange = iota // the INVITE has no SDP in a reliable response yet
	idle                              // the last offer has its answer
	offeredInResponse                 // the answer is due in a PRACK or an ACK
	offeredInRequest                  // or our re-INVITE has asked for an offer
	answering
)

// Offer is the peer's offer, or, if Body.SDP is nil, its re-INVITE that asks for ours.
type Offer struct {
	*Message
	dialog *Dialog
	// Only a re-INVITE or an UPDATE can be rejected. Elsewhere reject is nil.
	accept, reject func(sipmsg.Reply)
}

// LocalSDP is the session description that the peer last got from us.
func (d *Dialog) LocalSDP() *sdp.Description { return d.localSDP }

// RemoteSDP is the peer's session description in force.
func (d *Dialog) RemoteSDP() *sdp.Description { return d.remoteSDP }

// IsNegotiating reports an offer, from either side, that awaits its answer or the PRACK of it.
func (d *Dialog) IsNegotiating() bool {
	return d.exchange != idle && d.exchange != initial || d.provisionals.hasUnackedSDP()
}

// OfferMethod is how we would send an offer: UPDATE in an early dialog, else re-INVITE.
func (d *Dialog) OfferMethod() sipmsg.Method {
	if d.state == early {
		return sipmsg.Update
	}
	return sipmsg.Invite
}

// AllowsUpdate reports whether the peer listed UPDATE in its Allow header.
func (d *Dialog) AllowsUpdate() bool { return d.peerAllowsUpdate }

// CanOffer reports whether an offer may be sent now (RFC 3311 section 5.1, RFC 3261 section 14.1).
func (d *Dialog) CanOffer() bool {
	if d.exchange != idle || d.provisionals.hasUnackedSDP() || d.unacked != nil {
		return false
	}
	return d.state == confirmed || d.state == early && d.peerAllowsUpdate && d.pracksInFlight == 0
}

// GlareDelay is how long to wait after a 491 (RFC 3261 section 14.1).
func (d *Dialog) GlareDelay() time.Duration {
	const step = 10 * time.Millisecond
	if d.isCaller {
		return time.Duration(210+rand.N(191)) * step
	}
	return time.Duration(rand.N(201)) * step
}

// stamp puts our o= line on an SDP that is about to be sent.
func (d *Dialog) stamp(body *sdp.Description) *sdp.Description {
	d.localSDP = d.origin.Stamp(body, d.Flow().Advertised().Addr())
	return d.localSDP
}

// IsOpen reports that the offer still awaits Accept or Reject.
func (o *Offer) IsOpen() bool { return o.dialog.offer == o }

// Accept sends the answer, or the offer that was asked for. Like Reject, it does nothing
// once the offer is closed, as it is when its dialog has ended.
func (o *Offer) Accept(content sipmsg.Content) {
	d := o.dialog
	if d.offer != o {
		return
	}
	d.offer, d.exchange = nil, offeredInResponse
	if o.Body.SDP != nil {
		d.exchange, d.remoteSDP = idle, o.Body.SDP
	}
	content.Body.SDP = d.stamp(content.Body.SDP)
	o.accept(sipmsg.Reply{Status: sipmsg.OK, Content: content})
}

// Reject leaves the session as it was. An offer in a PRACK or in a response cannot fail:
// it gets an answer with every stream refused, and the leg ends (RFC 6337 section 2.3).
func (o *Offer) Reject(reply sipmsg.Reply) {
	d := o.dialog
	if d.offer != o {
		return
	}
	o.refuse(reply)
	if o.reject == nil {
		d.leg.loop.Post(func() {
			if d.state != terminated {
				d.leg.role.abort(d, NoSession)
			}
		})
	}
}

func (o *Offer) refuse(reply sipmsg.Reply) {
	if o.reject == nil {
		o.Accept(sipmsg.WithSDP(sdp.Refuse(o.Body.SDP)))
		return
	}
	o.dialog.offer, o.dialog.exchange = nil, idle
	o.reject(reply)
}

func (d *Dialog) openOffer(msg *Message, accept, reject func(sipmsg.Reply)) *Offer {
	d.offer, d.exchange = &Offer{Message: msg, dialog: d, accept: accept, reject: reject}, answering
	return d.offer
}

// takeAnswer completes an offer that went in one of our responses. It reports whether the
// leg goes on.
func (d *Dialog) takeAnswer(answer *sdp.Description) bool {
	d.exchange = idle
	if answer == nil {
		d.leg.role.abort(d, NoSession)
		return false
	}
	d.remoteSDP = answer
	d.leg.handler.Answered(d)
	return d.state != terminated
}

// receiveSessionChange handles a re-INVITE (RFC 3261 section 14.2) or an UPDATE (RFC 3311
// section 5.2).
func (d *Dialog) receiveSessionChange(req *Request) {
	terms, refusal, ok := d.leg.policy.grant(req.Headers, func() Handling { return d.leg.handling })
	if !ok {
		req.Respond(refusal)
		return
	}
	req.terms = terms
	if req.Method == sipmsg.Update && req.Body.SDP == nil {
		d.leg.handler.Requested(d, req)
		return
	}
	// A re-INVITE shows that our last 2xx arrived, even if its ACK did not (RFC 5407 section 3.1.4).
	if req.Method == sipmsg.Invite && d.unacked != nil && d.exchange == idle {
		d.receiveAck(d.unacked.seq, nil)
	}
	invitePending := d.exchange == initial || req.Method == sipmsg.Invite && d.state == early
	switch {
	case d.state == terminated:
		req.Respond(sipmsg.Reply{Status: sipmsg.DoesNotExist})
	case d.exchange == answering, invitePending && !d.isCaller:
		req.Respond(retryLater(sipmsg.ServerError))
	case d.exchange != idle, invitePending:
		req.Respond(sipmsg.Reply{Status: sipmsg.RequestPending})
	default:
		d.leg.handler.Offered(d, d.openOffer(req.Message, req.Respond, req.Respond))
	}
}

// sessionChange is a re-INVITE or UPDATE of ours.
type sessionChange struct {
	dialog      *Dialog
	seq         uint32
	method      sipmsg.Method
	offered     bool
	sentEarly   bool
	previousSDP *sdp.Description
	done        func(Result) // nil after the final response
	repeatAck   func()
}

func (d *Dialog) changeSession(method sipmsg.Method, content sipmsg.Content, done func(Result)) {
	c := &sessionChange{dialog: d, seq: d.localSeq + 1, method: method, offered: content.Body.SDP != nil, previousSDP: d.localSDP, done: done}
	c.sentEarly = d.state == early
	if c.offered {
		content.Body.SDP = d.stamp(content.Body.SDP)
	}
	if c.negotiates() {
		d.exchange = offeredInRequest
	}
	content.Headers = append(slices.Clip(content.Headers), d.contactHeader(), d.leg.capabilities().Allow)
	if d.state != early {
		content.Headers = append(content.Headers, d.session.requestHeaders(d.leg.policy)...)
	}
	d.request(method, content, c.receive)
}

func (c *sessionChange) negotiates() bool { return c.offered || c.method == sipmsg.Invite }

func (c *sessionChange) receive(res *transaction.Received) {
	if !res.Status.IsFinal() {
		return
	}
	if c.done == nil {
		switch {
		case !res.Status.IsSuccess():
		case c.repeatAck != nil:
			c.repeatAck()
		case c.dialog.state == terminated: // we had given up on it
			c.succeed(withBody(res))
		}
		return
	}
	d, done, result := c.dialog, c.done, Result{Message: withBody(res)}
	c.done = nil
	if c.negotiates() {
		d.exchange = idle
	}
	switch {
	case res.Status.IsSuccess():
		result.Offer = c.succeed(result.Message)
	case res.Status == sipmsg.IntervalTooSmall:
		d.session.raiseMinimum(res.Headers)
		fallthrough
	default:
		if c.offered {
			d.localSDP = c.previousSDP
		}
	}
	if res.Status.IsSuccess() && c.negotiates() && result.Body.SDP == nil && d.state != terminated {
		d.leg.role.abort(d, NoSession)
	}
	done(result)
	d.reportEarlySuccess(result.Message)
	d.checkPeer(c.method, res)
}

func (c *sessionChange) succeed(res *Message) *Offer {
	d := c.dialog
	d.learn(res.Headers)
	// The caller got such an UPDATE before our 2xx, so its response says nothing of the timer.
	precedesAnswer := c.sentEarly && !d.isCaller
	if (d.state == accepted || d.state == confirmed) && !precedesAnswer {
		d.restartSession(termsOfResponse(res.Headers))
	}
	acknowledge := func(reply sipmsg.Reply) { c.repeatAck = d.acknowledge(c.seq, reply.Content) }
	if c.method == sipmsg.Invite && !c.offered && res.Body.SDP != nil {
		offer := d.openOffer(res, acknowledge, nil)
		if d.state == terminated {
			offer.refuse(sipmsg.Reply{})
		}
		return offer
	}
	if c.offered && res.Body.SDP != nil {
		d.remoteSDP = res.Body.SDP
	}
	if c.method == sipmsg.Invite {
		acknowledge(sipmsg.Reply{})
	}
	return nil
}
