package b2bua

import (
	"cmp"
	"errors"
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/playlist"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// recoverable are the failures, besides 3xx, after which a phone or its proxy sends an amended INVITE.
var recoverable = []sipmsg.Status{
	401, 407, 413, 415, 416, 420, // RFC 3261 section 8.1.3.5
	406, 414, 421, 423, 484, 485, 488, 491, 493, 513, 606, // RFC 3261 section 21
	417,                // RFC 4412
	422,                // RFC 4028
	424,                // RFC 6442
	428, 436, 437, 438, // RFC 8224
	429, // RFC 3892
	494, // RFC 3329
	580, // RFC 3312
}

func isRecoverable(status sipmsg.Status) bool {
	return status.IsRedirection() || slices.Contains(recoverable, status)
}

// calleeFailed ends the call, unless the app has another target.
func (r *Relay) calleeFailed(res *ua.Message) {
	if !r.options.Supervisor.Failed(res) {
		failure := r.refusalFrom(res)
		status := failure.Reply.Status
		if res.Status == sipmsg.ServiceUnavailable && res.Err == nil {
			status = res.Status // the callee's own, though the caller gets another
		}
		r.fail(failure, status)
	}
}

// Fail ends a call that cannot be put through. Any failure prompt comes first.
func (r *Relay) Fail(failure *refusal.Error) { r.fail(failure, failure.Reply.Status) }

// announced is in a response from one pass of a call through this server to the pass before it, if
// the caller has been told of the failure. An S-CSCF may invoke us three or four times for one call.
var announced = sipmsg.Warning(sipmsg.WarnMiscellaneous, "the failure has been announced")

func (r *Relay) fail(failure *refusal.Error, status sipmsg.Status) {
	headers := failure.Reply.Headers
	isAnnounced := slices.Contains(headers, announced) && r.state.Hears() == criteria.CalleeMedia
	fail := func() {
		reply := failure.Reply
		reply.Headers = slices.DeleteFunc(slices.Clone(headers), func(h sipmsg.Header) bool { return h == announced })
		if isAnnounced && route.IsLaterPass(r.call.Caller.CallID()) {
			reply.Headers = append(reply.Headers, announced)
		}
		r.call.End(failure.Outcome, reply)
	}
	prompt := failurePrompt(&r.options.Onward, status, ims.Q850Of(headers))
	if isAnnounced || !isPrompt(prompt) {
		fail()
		return
	}
	r.options.Failure = prompt // for the choice of codec, if that is still to be made
	r.call.Prefetch(prompt)
	if r.callee != nil {
		r.AbandonCallee(sipmsg.Content{})
	}
	r.guide(prompt, config.AfterGuidance, func() { r.playOut = r.call.Loop().After(playlist.PlayOutTime, fail) })
	isAnnounced = r.state.Hears() == criteria.Guidance
}

// failurePrompt has none for a call that may yet succeed by another INVITE, unless the rule names that very status.
func failurePrompt(rule *config.Onward, status sipmsg.Status, cause ims.Q850) string {
	var prompts config.FailurePrompts
	if rule.Failures != nil {
		prompts = *rule.Failures
	}
	byStatus := prompts.ByStatus[int(status)]
	if isRecoverable(status) && !isPrompt(byStatus) {
		return ""
	}
	return cmp.Or(prompts.ByCause[int(cause)], byStatus, prompts.ByClass[int(status)/100], rule.Failure)
}

func (r *Relay) refusalFrom(res *ua.Message) *refusal.Error {
	if refused, ok := errors.AsType[*refusal.Error](res.Err); ok {
		return refused
	}
	switch {
	case errors.Is(res.Err, nexthop.ErrNoSuchNumber):
		return refusal.NoRoute(res.Err.Error(), ims.UnallocatedNumber)
	case res.Err != nil:
		return refusal.New(callinfo.CalleeFailed, min(res.Status, sipmsg.ServerError), "the next hop cannot be reached: "+res.Err.Error())
	}
	reply := r.replyFrom(res)
	switch {
	case res.Status.IsRedirection() || res.Status == sipmsg.Ambiguous:
		reply.Headers = append(reply.Headers, r.alternativesIn(res)...)
	case res.Status == sipmsg.IntervalTooSmall:
		reply.Headers = append(reply.Headers, res.Headers.Only("Min-SE")...)
	case res.Status == sipmsg.ServiceUnavailable:
		// Both would tell the sender to keep away from this server (RFC 3261 sections 16.7 and 20.33).
		reply.Status, reply.Phrase, reply.Headers = sipmsg.ServerError, "", reply.Headers.Without("Retry-After")
	}
	return refusal.With(callinfo.CalleeFailed, reply)
}

// alternativesIn returns the Contacts that the caller may see. Where the rule follows redirections,
// those are only the emergency services of a 380.
func (r *Relay) alternativesIn(res *ua.Message) (contacts sipmsg.Headers) {
	if r.options.Redirect != config.FollowRedirect {
		return res.Headers.Only("Contact")
	}
	for value := range res.Headers.Values("Contact") {
		if contact, err := sipmsg.ParseAddress(value); err == nil && ims.ServiceURN(contact.URI) != "" {
			contacts.Add("Contact", value)
		}
	}
	return contacts
}
