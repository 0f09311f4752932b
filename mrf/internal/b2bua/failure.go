package b2bua

import (
	"errors"
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/playlist"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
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
		r.Fail(r.refusalFrom(res))
	}
}

// Fail ends a call whose callee has failed. Any failure prompt comes first, unless the call
// may yet succeed by another INVITE.
func (r *Relay) Fail(failure *refusal.Error) {
	fail := func() { r.call.Fail(failure) }
	if r.options.Failure == "" || isRecoverable(failure.Reply.Status) {
		fail()
		return
	}
	r.AbandonCallee(sipmsg.Content{})
	r.guide(r.options.Failure, config.AfterGuidance, func() { r.playOut = r.call.Loop().After(playlist.PlayOutTime, fail) })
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
