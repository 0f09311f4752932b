package ua

import (
	"sync"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// Overload has an Agent turn new calls away before their INVITEs are parsed, so that the read
// loop gets to the other messages in time. Its functions run there.
type Overload struct {
	// Refusal is asked at each INVITE, and must be quick. One with no status has the INVITE dropped.
	Refusal func(transport.Backlog) (refusal stack.Refusal, overloaded bool)
	// Shed hears of each INVITE that was turned away. It must keep nothing of it, not even a
	// string; and nor must Config.Urgent and Config.Always.
	Shed func(*transaction.Received, stack.Refusal)
}

var skimmers = sync.Pool{New: func() any { return new(sipmsg.Skimmer) }}

// shed is the transport's Shedder. Whatever it is not sure of takes the usual way.
func (a *Agent) shed(data []byte, flow transport.Flow, backlog transport.Backlog) bool {
	if !sipmsg.IsInvite(data) {
		return sipmsg.AcksStatelessResponse(data)
	}
	refusal, overloaded := a.config.Overload.Refusal(backlog)
	if !overloaded {
		return false
	}
	skimmer := skimmers.Get().(*sipmsg.Skimmer)
	defer skimmers.Put(skimmer)
	msg := skimmer.Skim(data)
	if msg == nil {
		return false
	}
	invite, isDropped := a.stack.Transactions.Unmatched(msg, flow), refusal.Status == 0
	switch {
	case invite == nil || invite.ID.ToTag != "":
		return false
	case !a.stack.Trusts(flow.Remote.Addr()):
		return isDropped
	case a.isUrgent(invite):
		return false
	case !isDropped:
		past, isCopy := a.refusals.find(fingerprint(invite))
		if isCopy {
			a.replyUntraced(invite, past)
			return true
		}
		a.refusals.add(fingerprint(invite), refusal.Reply)
		a.replyUntraced(invite, refusal.Reply)
	}
	a.config.Overload.Shed(invite, refusal)
	return true
}

// replyUntraced keeps a skimmed INVITE's strings from the tracer.
func (a *Agent) replyUntraced(invite *transaction.Received, reply sipmsg.Reply) {
	if always := a.always(invite); always != nil {
		reply.Headers = append(always, reply.Headers...)
	}
	invite.Flow.Reply(invite.ResponseFrom(reply, invite.StatelessTag()).Marshal())
}

func (a *Agent) isUrgent(invite *transaction.Received) bool {
	return a.config.Urgent != nil && a.config.Urgent(invite)
}
