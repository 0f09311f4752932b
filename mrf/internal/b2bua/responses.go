package b2bua

import (
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// replyFrom is a response of the callee's as the caller gets it, but for its SDP.
func (r *Relay) replyFrom(res *ua.Message) sipmsg.Reply {
	reply := sipmsg.Reply{Status: res.Status, Phrase: res.Phrase, Content: crossingContent(r.call.Env, res)}
	// Each response to the caller's INVITE gets our charging vector, and there may be only one.
	reply.Headers = WithHistory(r.call, reply.Headers.Without(ims.ChargingVectorHeader), r.callee.history)
	return reply
}

func (r *Relay) calleeProgressed(f *fork, res *ua.Message) {
	r.options.Supervisor.Responded(res)
	r.reconcile(&provisional{f, r.replyFrom(res)})
}

func (r *Relay) calleeAccepted(res *ua.Message) {
	r.options.Supervisor.Responded(res)
	r.guidance.deadline.Stop()
	r.answer = new(r.replyFrom(res).Content)
	r.apply(criteria.Answered)
}

func (r *Relay) forkEnded(f *fork) { r.early.Drop(f.Party) }

func (r *Relay) calleeEnded(end ua.End) {
	switch c := r.call; end.Cause {
	case ua.Rejected:
		r.calleeFailed(end.Message)
	case ua.HungUp:
		c.End(callinfo.CalleeHungUp, sipmsg.Reply{Status: sipmsg.TemporarilyUnavailable, Content: crossingContent(c.Env, end.Message)})
	case ua.NoSession:
		failMedia(c, "offer and answer with the callee failed")
	default:
		c.End(call.OutcomeOf(end.Cause), ims.Release(sipmsg.ServerError, ims.TemporaryFailure))
	}
}
