package b2bua

import (
	"errors"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/playlist"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// replyFrom is a response of the callee's as the caller gets it, but for its SDP.
func (r *Relay) replyFrom(res *ua.Message) sipmsg.Reply {
	reply := sipmsg.Reply{Status: res.Status, Phrase: res.Phrase, Content: crossingContent(r.call.Env, res)}
	reply.Headers = WithHistory(r.call, reply.Headers, r.callee.history)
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

// calleeFailed ends the call after any failure prompt, unless the app has another target.
func (r *Relay) calleeFailed(res *ua.Message) {
	if r.options.Supervisor.Failed(res) {
		return
	}
	failure := r.refusalFrom(res)
	fail := func() { r.call.Fail(failure) }
	if r.options.Failure == "" {
		fail()
		return
	}
	r.AbandonCallee(sipmsg.Content{})
	r.guide(r.options.Failure, config.AfterGuidance, func() { r.playOut = r.call.Loop().After(playlist.PlayOutTime, fail) })
}

func (r *Relay) refusalFrom(res *ua.Message) error {
	switch {
	case errors.Is(res.Err, nexthop.ErrNoSuchNumber):
		return refusal.NoRoute(res.Err.Error(), ims.UnallocatedNumber)
	case res.Err != nil:
		return refusal.New(callinfo.CalleeFailed, min(res.Status, sipmsg.ServerError), "the next hop cannot be reached: "+res.Err.Error())
	}
	reply := r.replyFrom(res)
	if res.Status/100 == 3 {
		reply.Headers = append(reply.Headers, res.Headers.Only("Contact")...)
	}
	reply.Headers = append(reply.Headers, res.Headers.Only("Min-SE")...)
	// A 503 would tell the sender that this server is down (RFC 3261 section 16.7).
	if res.Status == sipmsg.ServiceUnavailable {
		reply.Status, reply.Phrase = sipmsg.ServerError, ""
	}
	return refusal.With(callinfo.CalleeFailed, reply)
}
