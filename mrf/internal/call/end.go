package call

import (
	"errors"

	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/rtpengine"
)

// IsOver reports whether the call has ended.
func (c *Call) IsOver() bool { return c.over }

// End ends the call on every leg, unless it is over. reply is its final response or, once it
// is answered, gives the headers of the BYE.
func (c *Call) End(outcome callinfo.Outcome, reply sipmsg.Reply) {
	c.end(outcome, Ending{Reply: reply})
}

// Fail ends the call with the refusal for an error.
func (c *Call) Fail(err error) {
	refused := RefusalFor(err)
	c.End(refused.Outcome, refused.Reply)
}

// FailIf is Fail for an error that may be nil.
func (c *Call) FailIf(err error) {
	if err != nil {
		c.Fail(err)
	}
}

// end is the one way out of a call.
func (c *Call) end(outcome callinfo.Outcome, ending Ending) {
	if c.over {
		return
	}
	c.over, c.Loop().AfterEvent = true, nil
	c.timers.stop()
	c.fetches.stop()

	// A step that panics must not cost the others.
	lp := c.Loop()
	summary := callinfo.Summary{Outcome: outcome, Headers: ending.Reply.Headers}
	lp.Guard(func() { summary.Caller = closeStream(c.Media) })
	lp.Guard(c.StopListeningForKeys)
	lp.Guard(func() { c.Caller.End(ending.Reply) })
	lp.Guard(func() { c.flow.Release(ending) })
	lp.Guard(c.publish)
	lp.Guard(func() { c.listening.addTo(&summary) })
	if outcome == callinfo.Completed && summary.Caller.Unreachable {
		summary.Outcome = callinfo.MediaUnreachable
	}
	lp.Guard(func() {
		summary.Prompts, summary.Digits = c.Prompts.Used(), string(c.digits)
		c.entry.Retire(&summary)
	})
}

func (c *Call) endAfterFault(fault error) {
	reply := ims.Release(sipmsg.ServerError, ims.TemporaryFailure)
	// Deferred, as the fault may be the log's.
	if c.entry == nil {
		defer c.Caller.End(reply)
	} else {
		defer c.End(callinfo.InternalError, reply)
	}
	c.Env.Log.Error("call ended by a fault in the server", "call_id", c.Caller.CallID(), "error", fault)
}

// endingHandler ends the call when the caller's leg ends, and keeps the Reason that the caller gave.
type endingHandler struct {
	ua.Handler
	call *Call
}

func (l endingHandler) Ended(end ua.End) {
	ending := Ending{FromCaller: end.Message}
	if end.Message != nil {
		ending.Reply.Headers = end.Message.Headers.Only(ims.ReasonHeader)
	}
	l.call.end(OutcomeOf(end.Cause), ending)
}

var outcomes = map[ua.Cause]callinfo.Outcome{
	ua.Cancelled:      callinfo.Cancelled,
	ua.HungUp:         callinfo.CallerHungUp,
	ua.NoPrack:        callinfo.NoPrack,
	ua.NoAck:          callinfo.NoAck,
	ua.SessionExpired: callinfo.SessionExpired,
	ua.PeerGone:       callinfo.PeerGone,
	ua.NoSession:      callinfo.NoSession,
}

// OutcomeOf names the end of a leg. It takes a BYE to be the caller's.
func OutcomeOf(cause ua.Cause) callinfo.Outcome { return outcomes[cause] }

// RefusalFor returns the refusal that an error is, or the one that explains an error of the media.
func RefusalFor(err error) *refusal.Error {
	if refused, ok := errors.AsType[*refusal.Error](err); ok {
		return refused
	}
	if mismatch, ok := errors.AsType[*sdp.Mismatch](err); ok {
		return refusal.With(callinfo.NoSession, sipmsg.ReplyWith(sipmsg.NotAcceptableHere, sipmsg.Warning(mismatch.WarnCode, mismatch.Text)))
	}
	switch {
	case errors.Is(err, media.ErrMalformed):
		return refusal.New(callinfo.NoSession, sipmsg.BadRequest, err.Error())
	case errors.Is(err, media.ErrUnmeetable):
		return refusal.New(callinfo.NoBearer, sipmsg.PreconditionFailure, err.Error())
	case errors.Is(err, rtpengine.ErrNoPorts):
		return refusal.With(callinfo.NoPorts, sipmsg.Unavailable(err.Error(), 1))
	}
	return refusal.New(callinfo.InternalError, sipmsg.ServerError, err.Error())
}
