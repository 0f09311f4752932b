package ua

import (
	"slices"
	"strconv"

	"github.com/ims-mrf/mrf/mrf/internal/dtmf"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// Request is a request that the peer sent in a dialog.
type Request struct {
	*Message
	dialog    *Dialog
	tx        *transaction.Server
	admission admission
	terms     sessionTerms // of an INVITE or UPDATE
}

// Respond sends the final response.
func (r *Request) Respond(reply sipmsg.Reply) {
	if r.Method == sipmsg.Bye {
		r.respondToBye(reply)
		return
	}
	d := r.dialog
	if reply.Status.IsSuccess() && refreshesTarget(r.Method) && d.takes(r.Method) {
		d.learn(r.Headers)
	}
	refreshes := reply.Status.IsSuccess() && (r.Method == sipmsg.Invite || r.Method == sipmsg.Update)
	if refreshes && d.state != terminated {
		reply.Headers = append(slices.Clip(reply.Headers), d.contactHeader())
		if d.state != early {
			reply.Headers = append(reply.Headers, r.terms.responseHeaders()...)
			d.restartSession(r.terms)
		}
		if r.Method == sipmsg.Invite {
			reply.Headers = append(reply.Headers, d.leg.capabilities().Allow, d.leg.capabilities().Supported)
			res := r.response(reply)
			d.leg.settle(&r.admission, res)
			d.repeatUntilAck(r.tx, res, r.ID.CSeq.Number)
			return
		}
	}
	r.sendFinal(r.response(reply))
}

func (r *Request) sendFinal(res *sipmsg.Message) {
	r.dialog.leg.settle(&r.admission, res)
	r.tx.Respond(res)
}

// RespondByDefault responds as an endpoint with no use for the request.
func (r *Request) RespondByDefault() {
	switch refusal, ok := r.inspectInFarEndsPlace(); {
	case !ok:
		r.Respond(refusal)
	case r.Method == sipmsg.Options:
		r.Respond(r.dialog.leg.capabilities().OptionsReply())
	case r.Method == sipmsg.Info && slices.ContainsFunc(r.Body.Other, isUnsupportedInInfo):
		r.Respond(sipmsg.ReplyWith(sipmsg.UnsupportedMediaType, r.dialog.leg.capabilities().Accept))
	case r.Method == sipmsg.Info || r.Method == sipmsg.Update:
		r.Respond(sipmsg.Reply{Status: sipmsg.OK})
	default:
		r.Respond(r.dialog.leg.capabilities().MethodRefusal(r.Method))
	}
}

func isUnsupportedInInfo(p sipmsg.Part) bool { return !p.IsOptional() && !dtmf.IsSignal(p) }

// Result is a response to a request of ours.
type Result struct {
	*Message
	// Offer is set if the request was a re-INVITE with no offer, and this response makes one.
	Offer *Offer
}

// Send sends a request in the dialog. For a re-INVITE, or an UPDATE with SDP, check CanOffer
// first. done gets the final response, even if the dialog ends before that comes.
func (d *Dialog) Send(method sipmsg.Method, content sipmsg.Content, done func(Result)) {
	if method == sipmsg.Invite || method == sipmsg.Update {
		d.changeSession(method, content, done)
		return
	}
	d.request(method, content, func(res *transaction.Received) {
		if res.Status.IsSuccess() && refreshesTarget(method) {
			d.learn(res.Headers)
		}
		if res.Status.IsFinal() {
			if method == sipmsg.Bye && !res.Status.RefusesContent() {
				d.terminate()
			}
			done(Result{Message: withBody(res)})
			d.checkPeer(method, res)
		}
	})
}

// withBody treats a response's broken body as none: a response cannot be refused.
func withBody(res *transaction.Received) *Message {
	body, _ := res.Content()
	return &Message{Received: res, Body: body}
}

func (d *Dialog) reportEarlySuccess(res *Message) {
	if d.earlySuccess != nil && d.state == early && !d.leg.over && res.Status.IsSuccess() {
		d.earlySuccess(d, res)
	}
}

// NextCSeq is the number that the dialog's next request will have.
func (d *Dialog) NextCSeq() uint32 { return d.localSeq + 1 }

// request starts a transaction with the dialog's next CSeq.
func (d *Dialog) request(method sipmsg.Method, content sipmsg.Content, onResponse func(*transaction.Received)) {
	d.start(method, content, supportedInDialog(content.Body.SDP), onResponse, func(*transaction.Client, transport.Flow) {})
}

// start is request for one that needs its transaction, which started gets once the next hop is known.
func (d *Dialog) start(method sipmsg.Method, content sipmsg.Content, supported sipmsg.Header,
	onResponse func(*transaction.Received), started func(*transaction.Client, transport.Flow),
) {
	d.localSeq++
	content.Headers = append(slices.Clip(content.Headers), supported)
	req, nextHop := d.compose(sipmsg.CSeq{Number: d.localSeq, Method: method}, content)
	d.withFlow(nextHop, func(flow transport.Flow, err error) {
		if err != nil {
			onResponse(unreachable(err))
			return
		}
		req.Headers = d.leg.filter.apply(req.Headers, flow)
		tx := d.leg.agent.stack.Transactions.Send(d.leg.loop, req, flow, onResponse)
		if d.leg.handling == Emergency {
			tx.IgnoreICMP() // the call outlasts a proxy's restart
		}
		started(tx, flow)
	})
}

// supportedInDialog is for every request but ACK (RFC 4028 section 7.1, RFC 3312 section 11).
func supportedInDialog(description *sdp.Description) sipmsg.Header {
	if description.HasPreconditions() {
		return sipmsg.Header{Name: "Supported", Value: optionTimer + ", " + OptionPrecondition}
	}
	return sipmsg.Header{Name: "Supported", Value: optionTimer}
}

func unreachable(err error) *transaction.Received {
	return &transaction.Received{Message: &sipmsg.Message{Status: sipmsg.ServiceUnavailable}, Err: err}
}

// acknowledge sends the ACK of a 2xx, and returns a function that sends it again.
func (d *Dialog) acknowledge(seq uint32, content sipmsg.Content) (repeat func()) {
	ack, nextHop := d.compose(sipmsg.CSeq{Number: seq, Method: sipmsg.Ack}, content)
	repeat = func() {
		d.withFlow(nextHop, func(flow transport.Flow, err error) {
			if err != nil {
				return
			}
			if !ack.Headers.Has("Via") {
				ack.Headers = d.leg.filter.apply(ack.Headers, flow)
				transaction.AddVia(ack, flow)
			}
			d.leg.agent.stack.Transactions.SendStateless(ack, flow)
		})
	}
	repeat()
	return repeat
}

func (d *Dialog) compose(cseq sipmsg.CSeq, content sipmsg.Content) (req *sipmsg.Message, nextHop sipmsg.URI) {
	req = &sipmsg.Message{Method: cseq.Method}
	req.URI, req.Headers, nextHop = address(d.path.target(), d.path.routes)
	req.Headers = append(req.Headers, requestHeaders(d.local, d.remote, d.leg.callID, cseq, sipmsg.DefaultMaxForwards)...)
	req.Headers = d.present(d.withContact(append(req.Headers, content.Headers...), cseq.Method), content.Original)
	req.SetContent(content.Body)
	return req, nextHop
}

func requestHeaders(from, to, callID string, cseq sipmsg.CSeq, maxForwards int) sipmsg.Headers {
	return sipmsg.Headers{
		{Name: "Max-Forwards", Value: strconv.Itoa(maxForwards)},
		{Name: "From", Value: from},
		{Name: "To", Value: to},
		{Name: "Call-ID", Value: callID},
		{Name: "CSeq", Value: cseq.String()},
	}
}
