package ua

import (
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// allowances bound the requests of a leg's peer. Those that keep a call alive or end it have
// their own, so that no flood of others shuts them out. A CANCEL needs none: an INVITE has one at most.
type allowances struct{ ack, bye, session, other transaction.Allowance }

func (a *allowances) of(req *transaction.Received) *transaction.Allowance {
	switch req.Method {
	case sipmsg.Ack:
		return &a.ack
	case sipmsg.Bye:
		return &a.bye
	case sipmsg.Invite, sipmsg.Prack:
		return &a.session
	case sipmsg.Update:
		mediaType, _ := sipmsg.CutParams(req.Headers.Get("Content-Type"))
		if len(req.Body) == 0 || strings.EqualFold(mediaType, sipmsg.SDPType) {
			return &a.session
		}
	}
	return &a.other
}

// admission is a request's share of an allowance, until its final response.
type admission struct {
	allowance *transaction.Allowance // nil once settled
	places    transaction.Places
}

// admit runs in the read loop.
func (l *leg) admit(req *transaction.Received) (_ admission, admitted bool) {
	a := admission{l.allowances.of(req), transaction.PlacesOf(req.Message)}
	return a, l.agent.stack.Transactions.Admit(a.allowance, a.places)
}

// settle takes the final response, or nil if no transaction is kept. A request that was relayed
// is kept too, so the larger of the two counts.
func (l *leg) settle(a *admission, final *sipmsg.Message) {
	if a.allowance == nil {
		return
	}
	var kept transaction.Places
	if final != nil {
		kept = max(a.places, transaction.PlacesOf(final))
	}
	l.agent.stack.Transactions.Settle(a.allowance, a.places, kept)
	a.allowance = nil
}

// tooManyRequests is not a 503, which would turn a proxy away from all our calls (RFC 3261
// section 21.5.4). A 500 fails only its own transaction (RFC 5057 section 5.1).
func tooManyRequests() sipmsg.Reply {
	reply := retryLater(sipmsg.ServerError)
	reply.Headers = append(reply.Headers, sipmsg.Warning(sipmsg.WarnMiscellaneous, "too many requests"))
	return reply
}
