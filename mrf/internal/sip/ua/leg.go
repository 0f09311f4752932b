package ua

import (
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// leg is what incoming and outgoing legs share.
type leg struct {
	agent    *Agent
	loop     *loop.Loop
	role     role
	handler  Handler
	filter   HeaderFilter
	policy   SessionPolicy
	handling Handling
	callID   string
	dialogs  []*Dialog
	over     bool

	allowances  allowances
	releaseFlow func()      // nil unless it keeps a connection
	keepAlive   *loop.Timer // nil unless a peer is behind a NAT
}

// HeaderFilter edits a message's headers for the peer that is about to get it. Nil changes nothing.
type HeaderFilter func(sipmsg.Headers, transport.Flow) sipmsg.Headers

func (f HeaderFilter) apply(headers sipmsg.Headers, to transport.Flow) sipmsg.Headers {
	if f == nil {
		return headers
	}
	return f(headers, to)
}

// role is where the two kinds of leg differ.
type role interface {
	// dialogClosed follows the peer's BYE.
	dialogClosed(d *Dialog, wasEarly bool, bye *Message)
	// abort ends the leg because one of its dialogs cannot go on.
	abort(d *Dialog, cause Cause)
	// bindingInUse is nil unless the leg has reached a peer behind a NAT.
	bindingInUse() *binding
}

func (l *leg) capabilities() *stack.Capabilities { return l.agent.stack.Capabilities() }

// CallID is the leg's Call-ID.
func (l *leg) CallID() string { return l.callID }

// detach stops the events to the service, and returns its handler.
func (l *leg) detach() Handler {
	handler := l.handler
	l.handler, l.over = Unattended{}, true
	l.keepAlive.Stop()
	l.dropConnection()
	return handler
}

// keepConnection saves the one that the leg now uses from being closed as idle, until the leg is over.
func (l *leg) keepConnection(flow transport.Flow) {
	if !l.over {
		release := flow.Keep()
		l.dropConnection()
		l.releaseFlow = release
	}
}

func (l *leg) dropConnection() {
	if l.releaseFlow != nil {
		l.releaseFlow()
		l.releaseFlow = nil
	}
}

func (l *leg) dialog(localTag, remoteTag string) *Dialog {
	for _, d := range l.dialogs {
		if d.localTag == localTag && d.remoteTag == remoteTag {
			return d
		}
	}
	return nil
}

// dialogOfRequest finds none for a stranger, even one that knows the tags.
func (l *leg) dialogOfRequest(req *transaction.Received) *Dialog {
	d, source := l.dialog(req.ID.ToTag, req.ID.FromTag), req.Flow.Remote.Addr()
	if d == nil || !l.agent.stack.Trusts(source) && !d.mayComeFrom(source) {
		return nil
	}
	return d
}

// postAck runs in the read loop.
func (l *leg) postAck(ack *transaction.Received) {
	if admission, admitted := l.admit(ack); admitted {
		l.loop.Post(func() {
			l.settle(&admission, nil)
			l.receiveAck(ack)
		})
	}
}

func (l *leg) receiveAck(ack *transaction.Received) {
	if d := l.dialogOfRequest(ack); d != nil && d.unacked != nil && d.unacked.seq == ack.ID.CSeq.Number {
		d.followNAT(ack)
		body, _ := ack.Content() // a broken body counts as a missing answer
		d.receiveAck(body.SDP)
	}
}

// post runs in the read loop. A request that is refused there leaves no state.
func (l *leg) post(received *transaction.Received) {
	core := l.agent.stack
	admission, admitted := l.admit(received)
	if !admitted {
		core.Reply(received, tooManyRequests())
		return
	}
	var onCancel func(*transaction.Received)
	if received.Method == sipmsg.Invite {
		onCancel = func(cancel *transaction.Received) { l.loop.Post(func() { l.receiveCancel(received, cancel) }) }
	}
	req := &Request{tx: core.Transactions.Begin(received, "", onCancel), admission: admission}
	if req.tx == nil {
		l.settle(&req.admission, nil)
		core.Reply(received, retryLater(sipmsg.ServiceUnavailable))
		return
	}
	if received.Method == sipmsg.Invite {
		req.tx.Respond(received.Response(sipmsg.Trying, ""))
	}
	l.loop.Post(func() { l.receive(received, req) })
}

// receive completes req from what was received, and passes it to its dialog.
func (l *leg) receive(received *transaction.Received, req *Request) {
	d := l.dialogOfRequest(received)
	if req.dialog = d; d == nil {
		// It may be a stranger's, which must not use up the peer's allowance.
		req.tx.Respond(received.Response(sipmsg.DoesNotExist, ""))
		req.tx.Abandon()
		l.settle(&req.admission, nil)
		return
	}
	if d.closing && received.Method == sipmsg.Bye { // RFC 5407 section 3.2.1
		req.sendFinal(received.Response(sipmsg.OK, ""))
		return
	}
	if !d.takes(received.Method) {
		req.sendFinal(received.Response(sipmsg.DoesNotExist, ""))
		return
	}
	var refusal sipmsg.Reply
	if req.Message, refusal = l.agent.inspect(received, l.handling); req.Message == nil {
		req.sendFinal(received.ResponseFrom(refusal, ""))
		return
	}
	// A transaction with no final response would never end.
	if fault := loop.Catch(func() { d.receive(req) }); fault != nil {
		req.sendFinal(received.Response(sipmsg.ServerError, ""))
		panic(fault)
	}
}

// retransmission repeats a response that the dialog, not its transaction, answers for.
type retransmission struct {
	timer *loop.Timer
}

// start repeats after T1, doubling up to ceiling, and gives up after 64*T1.
func (r *retransmission) start(lp *loop.Loop, ceiling time.Duration, resend, giveUp func()) {
	interval, left := t1, timeout
	var fire func()
	fire = func() {
		if left -= interval; left <= 0 {
			giveUp()
			return
		}
		resend()
		interval = min(2*interval, ceiling, left)
		r.timer = lp.After(interval, fire)
	}
	r.timer = lp.After(interval, fire)
}

func (r *retransmission) stop() { r.timer.Stop() }
