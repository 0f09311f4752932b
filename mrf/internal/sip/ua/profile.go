package ua

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

var (
	// legMethods work on a relayed leg whatever the far end allows: an offer in UPDATE becomes a re-INVITE.
	legMethods = []string{"INVITE", "ACK", "CANCEL", "BYE", "PRACK", "UPDATE"}
	// dialoglessMethods have no use in a dialog, and nothing crosses outside one.
	dialoglessMethods = []string{"REGISTER", "PUBLISH"}
)

// allowOfSilentParty rules out nothing for a party that has sent no Allow (RFC 3261 section 20.5).
var allowOfSilentParty = strings.Join(legMethods, ", ") + ", OPTIONS, INFO, MESSAGE, REFER, SUBSCRIBE, NOTIFY"

// profile is what one end of a relayed call has said of itself, as the other end is to hear it.
// It never changes. Nil stands for silentParty.
type profile struct {
	features  sipmsg.Params
	allow     string // empty until it has sent one
	supported []string
}

var silentParty profile

// after returns the profile as one more message of the party's leaves it.
func (p *profile) after(headers sipmsg.Headers) *profile {
	p = new(*cmp.Or(p, &silentParty))
	if headers.Has("Contact") {
		_, params := sipmsg.CutParams(headers.First("Contact"))
		p.features = params.FeatureTags()
	}
	if headers.Has("Allow") {
		methods := slices.Clone(legMethods)
		for method := range headers.Values("Allow") {
			if !isAmong(legMethods, method) && !isAmong(dialoglessMethods, method) {
				methods = append(methods, method)
			}
		}
		p.allow = strings.Join(methods, ", ")
	}
	if headers.Has("Supported") {
		p.supported = crossingOptions(headers, "Supported")
	}
	return p
}

// present turns the headers that we would send as ourselves into those that speak for the party.
// original is the party's message that this one passes on, or nil. It reuses headers.
func (p *profile) present(headers, original sipmsg.Headers) sipmsg.Headers {
	p = p.after(original)
	hasContact := false
	for i, h := range headers {
		switch {
		case h.Is("Contact"):
			headers[i].Value, hasContact = h.Value+string(p.features), true
		case h.Is("Allow"):
			headers[i].Value = cmp.Or(p.allow, allowOfSilentParty)
		}
	}
	if original == nil {
		if hasContact && headers.Has("Supported") {
			headers = withTokens(headers, "Supported", p.supported)
		}
		return headers
	}
	if original.Has("Allow") && !headers.Has("Allow") {
		headers.Add("Allow", p.allow)
	}
	for _, name := range [...]string{"Supported", "Require", "Proxy-Require"} {
		headers = withTokens(headers, name, crossingOptions(original, name))
	}
	return headers
}

// Represent makes the messages that we originate in the dialog describe the peer of another.
// With nil they describe the party whose message was last passed on to make the dialog.
func (d *Dialog) Represent(other *Dialog) { d.represented = other }

func (d *Dialog) farEnd() *profile {
	if d.represented != nil && d.represented.leg.handling != Served {
		return cmp.Or(d.represented.peerProfile, &silentParty)
	}
	return cmp.Or(d.introduced, &silentParty)
}

// present completes the headers of a message in the dialog, which are the caller's to give away.
func (d *Dialog) present(headers, original sipmsg.Headers) sipmsg.Headers {
	if d.leg.handling == Served {
		return headers
	}
	// Once the call is up, the preconditions of a change are between the two ends (RFC 3312 section 11).
	for _, name := range [...]string{"Supported", "Require"} {
		if d.state == confirmed && original.Lists(name, OptionPrecondition) {
			headers = withTokens(headers, name, []string{OptionPrecondition})
		}
	}
	return d.farEnd().present(headers, original)
}

// withContact adds our Contact to a request other than INVITE and UPDATE, or to its 2xx, if that has a
// use for one (RFC 3261 section 11, RFC 3515 section 2.2, RFC 6665 section 8.1).
func (d *Dialog) withContact(headers sipmsg.Headers, method sipmsg.Method) sipmsg.Headers {
	if (method == sipmsg.Options || UsageOf(method) == SubscribeUsage) && !headers.Has("Contact") {
		return append(slices.Clip(headers), d.contactHeader())
	}
	return headers
}

// failureHeaders pass on the terms that the far end's failure response states. Its Require stays
// whole, since the sender can meet it for our leg too (RFC 3261 section 21.4.16).
func failureHeaders(reply sipmsg.Reply) sipmsg.Headers {
	headers := slices.Concat(reply.Headers, reply.Original.Only("Require"))
	if reply.Original.Has("Allow") {
		headers.Add("Allow", silentParty.after(reply.Original).allow)
	}
	return withTokens(headers, "Supported", crossingOptions(reply.Original, "Supported"))
}

// response completes a response to the request.
func (r *Request) response(reply sipmsg.Reply) *sipmsg.Message {
	d := r.dialog
	if reply.Status.IsFailure() {
		reply.Headers = failureHeaders(reply)
	} else {
		reply.Headers = d.present(d.withContact(slices.Clone(reply.Headers), r.Method), reply.Original)
	}
	reply.Headers = d.leg.filter.apply(reply.Headers, r.Flow)
	return r.ResponseFrom(reply, "")
}
