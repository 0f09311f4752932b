package ua

import (
	"slices"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

const (
	// maxAttempts bounds the INVITEs of one leg: other servers, and retries after 422.
	maxAttempts = 8
	// failOverTime is how long a silent server is waited for when there is another to try.
	// Timer B's 32 s is longer than a caller waits.
	failOverTime = 2 * time.Second
)

// attemptState is how far an INVITE has come (RFC 3261 sections 17.1.1 and 9.1).
type attemptState uint8

const (
	calling attemptState = iota // no response yet
	silent                      // nor within failOverTime. Should it wake after it was left, it is cancelled.
	proceeding
	cancelling // our CANCEL has gone
	completed  // by a final response
)

// attempt is one INVITE transaction.
type attempt struct {
	tx    *transaction.Client
	cseq  sipmsg.CSeq
	flow  transport.Flow
	sized transport.Flow // flow, or the connection that a large INVITE takes in its place
	nat   *binding
	offer *sdp.Description
	timer *loop.Timer // to fail over, or to give up after CANCEL
	state attemptState
}

func (try *attempt) hasNoResponse() bool { return try.state == calling || try.state == silent }

func (out *Outgoing) sendInvite(flow transport.Flow) {
	out.seq++
	try := &attempt{cseq: sipmsg.CSeq{Number: out.seq, Method: sipmsg.Invite}, flow: flow, nat: out.bind(flow, nil)}
	req := out.compose(try)
	out.attempt = try
	try.sized, _ = flow.ForSize(req.Size())
	out.keepConnection(try.sized)
	try.tx = out.agent.stack.Transactions.Send(out.loop, req, try.flow, func(res *transaction.Received) { out.receive(try, res) })
	try.timer = out.loop.After(failOverTime, func() {
		try.state = silent
		out.advance()
	})
}

func (out *Outgoing) compose(try *attempt) *sipmsg.Message {
	inv := &out.invitation
	options := append([]string{option100rel, optionTimer}, inv.Options...)
	if inv.Without100rel {
		options = options[1:]
	}
	body := inv.Body
	if body.SDP != nil {
		body.SDP = out.origin.Stamp(body.SDP, try.flow.Advertised().Addr())
		try.offer = body.SDP
	}
	req := &sipmsg.Message{Method: sipmsg.Invite}
	req.URI, req.Headers, _ = address(inv.Target, inv.Routes)
	req.Headers = slices.Concat(req.Headers,
		requestHeaders(inv.From.String(), inv.To.String(), out.callID, try.cseq, inv.MaxForwards),
		sipmsg.Headers{contactHeader(try.flow, inv.isSIPS()), out.capabilities().Allow, {Name: "Supported", Value: strings.Join(options, ", ")}},
		out.session.requestHeaders(out.policy), inv.Headers)
	if out.handling != Served {
		req.Headers = out.caller.present(req.Headers, inv.Original)
	}
	req.Headers = out.filter.apply(inv.InviteFilter.apply(req.Headers, try.flow), try.flow)
	req.SetContent(body)
	return req
}

// reportDown lets later calls try other servers first.
func (out *Outgoing) reportDown(try *attempt) {
	if tell := out.agent.config.Unresponsive; tell != nil {
		tell(transport.Endpoint{Protocol: try.flow.Protocol(), Addr: try.flow.Remote})
	}
}

func (out *Outgoing) receive(try *attempt, res *transaction.Received) {
	if res.Status.IsFinal() || try.state != cancelling {
		try.timer.Stop()
	}
	if !res.Status.IsFailure() {
		out.takeBack(try)
	}
	switch {
	case res.Status.IsSuccess():
		out.receiveSuccess(try, withBody(res))
	case res.Status.IsFailure():
		out.receiveFailure(try, res)
	default:
		if try.hasNoResponse() {
			try.state = proceeding
		}
		if out.over || try != out.attempt {
			out.cancel(try)
		}
		if res.Status != sipmsg.Trying && try == out.attempt {
			out.receiveProvisional(try, withBody(res))
		}
	}
}

func (out *Outgoing) receiveFailure(try *attempt, res *transaction.Received) {
	hadNoResponse := try.hasNoResponse()
	try.state = completed
	if try != out.attempt {
		return
	}
	// RFC 3263 section 4.3, RFC 4028 section 7.3.
	serverDown := res.Status == sipmsg.ServiceUnavailable || res.Err != nil && hadNoResponse
	// A 503 with no Retry-After speaks only of this request (RFC 3261 section 21.5.4).
	if serverDown && (res.Err != nil || res.Headers.Has("Retry-After")) {
		out.reportDown(try)
	}
	abandoned := out.dialogs
	switch {
	case out.over:
		out.fail(res)
	case serverDown:
		out.attempt, out.servers.failure = nil, res
		out.advance()
	case res.Status == sipmsg.IntervalTooSmall && out.seq < maxAttempts && out.session.raiseMinimum(res.Headers):
		out.sendInvite(try.flow)
	case out.anotherWayMayDo(res.Status) && out.turnToAnotherWay(try):
		out.attempt, out.servers.failure = nil, res
		out.advance()
	default:
		out.fail(res)
	}
	if out.over {
		return
	}
	out.dialogs = nil
	for _, d := range abandoned {
		if d.state == early {
			d.terminate()
			out.handler.DialogEnded(d)
		}
	}
}

// cancel waits for a provisional response, and for the final one no more than 64*T1
// (RFC 3261 section 9.1).
func (out *Outgoing) cancel(try *attempt) {
	if try.state == proceeding {
		try.state = cancelling
		try.tx.Cancel(out.filter.apply(out.endContent.Headers, try.flow))
		try.timer = out.loop.After(timeout, try.tx.Abandon)
	}
}
