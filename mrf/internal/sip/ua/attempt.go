package ua

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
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
	proceeding
	cancelling // our CANCEL has gone
	completed  // by a final response
)

// attempt is one INVITE transaction.
type attempt struct {
	tx    *transaction.Client
	cseq  sipmsg.CSeq
	flow  transport.Flow
	offer *sdp.Description
	timer *loop.Timer // to fail over, or to give up after CANCEL
	state attemptState
}

// prepare runs the invitation's look-up outside the loop, on a copy.
func (out *Outgoing) prepare() {
	invitation := out.invitation
	if invitation.Prepare == nil {
		out.locate(invitation.firstHop())
		return
	}
	out.loop.Await(func() error {
		ctx, cancel := context.WithTimeout(out.lookUps, stack.LookUpTimeout)
		defer cancel()
		return invitation.Prepare(ctx, &invitation)
	}, func(err error) {
		switch {
		case out.over:
		case err != nil:
			out.fail(unreachable(err))
		default:
			out.invitation = invitation
			out.locate(invitation.firstHop())
		}
	})
}

func (inv *Invitation) firstHop() sipmsg.URI {
	if len(inv.Routes) == 0 && inv.NextHop.Host != "" {
		return securedFor(inv.Target, inv.NextHop)
	}
	_, _, hop := address(inv.Target, inv.Routes)
	return hop
}

func (out *Outgoing) locate(hop sipmsg.URI) {
	out.agent.stack.Locate(out.lookUps, out.loop, hop, nil, func(flows []transport.Flow, err error) {
		switch {
		case out.over:
		case err == nil:
			out.sendTo(flows)
		case !out.fallBack():
			out.fail(unreachable(err))
		}
	})
}

func (out *Outgoing) canFallBack() bool {
	hop, first := out.invitation.Fallback, out.invitation.firstHop()
	return hop.Host != "" && hop != first && (transport.AsksForTLS(hop) || !transport.AsksForTLS(first))
}

// fallBack turns, once, to the invitation's last resort.
func (out *Outgoing) fallBack() bool {
	if !out.canFallBack() {
		return false
	}
	hop := out.invitation.Fallback
	out.invitation.Fallback, out.invitation.PastOwnRoute, out.attempt = sipmsg.URI{}, nil, nil
	out.locate(hop)
	return true
}

func (out *Outgoing) sendInvite() {
	out.seq++
	try := &attempt{cseq: sipmsg.CSeq{Number: out.seq, Method: sipmsg.Invite}, flow: out.flows[0]}
	req := out.compose(try)
	out.attempt = try
	try.tx = out.agent.stack.Transactions.Send(out.loop, req, try.flow, func(res *transaction.Received) { out.receive(try, res) })
	if (len(out.flows) > 1 || out.canFallBack()) && out.seq < maxAttempts {
		try.timer = out.loop.After(failOverTime, func() { out.leaveSilentServer(try) })
	}
}

func (out *Outgoing) leaveSilentServer(try *attempt) {
	if out.over {
		return
	}
	out.reportDown(try)
	if len(out.flows) > 1 {
		out.tryNextServer()
	} else {
		out.fallBack()
	}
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

// tryNextServer leaves the present attempt behind. Should that server wake, it is cancelled.
func (out *Outgoing) tryNextServer() {
	out.flows = out.flows[1:]
	out.sendInvite()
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
	switch {
	case res.Status.IsSuccess():
		out.receiveSuccess(try, withBody(res))
	case res.Status.IsFailure():
		out.receiveFailure(try, res)
	default:
		if try.state == calling {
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
	hadNoResponse := try.state == calling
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
	case out.over || out.seq >= maxAttempts:
		out.fail(res)
		return
	case res.Status == sipmsg.IntervalTooSmall && out.session.raiseMinimum(res.Headers):
		out.sendInvite()
	case serverDown && len(out.flows) > 1:
		out.tryNextServer()
	case !serverDown && !out.anotherWayMayDo(try, res.Status) || !out.fallBack():
		out.fail(res)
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
