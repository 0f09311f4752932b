package ua

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// sessionChange is a re-INVITE or UPDATE of ours.
type sessionChange struct {
	dialog    *Dialog
	seq       uint32
	method    sipmsg.Method
	sentEarly bool
	// offer, which may be nil, is to take the place of previousSDP.
	offer, previousSDP *sdp.Description
	// negotiating is set while a response owes us SDP.
	negotiating bool
	done        func(Result)
	repeatAck   func()
}

func (d *Dialog) changeSession(method sipmsg.Method, content sipmsg.Content, done func(Result)) {
	if method == sipmsg.Invite {
		d.Reinvite(content, nil, done)
		return
	}
	c, content := d.beginChange(method, content, done)
	d.request(method, content, func(res *transaction.Received) {
		if res.Status.IsFinal() {
			c.conclude(withBody(res))
			d.checkPeer(method, res)
		}
	})
}

// beginChange also completes the content of the request.
func (d *Dialog) beginChange(method sipmsg.Method, content sipmsg.Content, done func(Result)) (*sessionChange, sipmsg.Content) {
	c := &sessionChange{dialog: d, seq: d.NextCSeq(), method: method, sentEarly: d.state == early, previousSDP: d.localSDP, done: done}
	if content.Body.SDP != nil {
		c.offer = d.stamp(content.Body.SDP)
		content.Body.SDP = c.offer
	}
	if c.negotiating = c.offer != nil || method == sipmsg.Invite; c.negotiating {
		d.exchange = offeredInRequest
	}
	content.Headers = append(slices.Clip(content.Headers), d.contactHeader(), d.leg.capabilities().Allow)
	if d.state != early {
		content.Headers = append(content.Headers, d.session.requestHeaders(d.leg.policy)...)
	}
	return c, content
}

// conclude takes the first final response.
func (c *sessionChange) conclude(res *Message) {
	d, done, result := c.dialog, c.done, Result{Message: res}
	c.done = nil // the transaction outlives the call
	if c.negotiating {
		d.exchange = idle
	}
	switch {
	case res.Status.IsSuccess():
		result.Offer = c.succeed(res)
	case res.Status == sipmsg.IntervalTooSmall:
		d.session.raiseMinimum(res.Headers)
		fallthrough
	default:
		if d.localSDP == c.offer { // or a re-INVITE's failure has gone further back
			d.localSDP = c.previousSDP
		}
	}
	if res.Status.IsSuccess() && c.negotiating && res.Body.SDP == nil && d.state != terminated {
		d.leg.role.abort(d, NoSession)
	}
	done(result)
	d.reportEarlySuccess(res)
}

// receiveAgain takes a further final response to a re-INVITE.
func (c *sessionChange) receiveAgain(res *Message) {
	switch {
	case !res.Status.IsSuccess():
	case c.repeatAck != nil:
		c.repeatAck()
	case c.dialog.state == terminated: // we had given up on it
		c.succeed(res)
	}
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
	switch {
	case !c.negotiating || res.Body.SDP == nil:
	case c.offer != nil:
		d.localSDP, d.remoteSDP = c.offer, res.Body.SDP
	default:
		offer := d.openOffer(res, acknowledge, nil)
		if d.state == terminated {
			offer.refuse(sipmsg.Reply{})
		}
		return offer
	}
	if c.method == sipmsg.Invite {
		acknowledge(sipmsg.Reply{})
	}
	return nil
}

// descriptions are the two sides of a session.
type descriptions struct{ local, remote *sdp.Description }

func (d *Dialog) descriptions() descriptions { return descriptions{d.localSDP, d.remoteSDP} }

// rollBack undoes all that was negotiated within a re-INVITE that has failed (RFC 3261 section 14.1,
// RFC 6337 section 3.4).
func (d *Dialog) rollBack(to descriptions) {
	d.dismissOffer()
	d.localSDP, d.remoteSDP = to.local, to.remote
}

// dismissOffer turns away any open offer, as it builds on a re-INVITE that is being undone.
func (d *Dialog) dismissOffer() {
	if o := d.offer; o != nil {
		d.offer, d.exchange = nil, idle
		if o.IsRequest() {
			o.accept(sipmsg.Reply{Status: sipmsg.RequestPending})
		}
	}
}
