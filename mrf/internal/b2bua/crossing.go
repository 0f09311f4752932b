package b2bua

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// legHeaders belong to one leg. Every other header crosses to the other, known or not. The leg takes
// what it can of Contact, Allow and the option tags from [sipmsg.Content.Original].
var legHeaders = slices.Concat(sipmsg.ContentHeaders, []string{
	"Via", "Route", "Record-Route", "From", "To", "Call-ID", "CSeq", "Contact", "Max-Forwards", "Timestamp",
	"Allow", "Supported", "Require", "Proxy-Require", "RSeq", "RAck",
	"Session-Expires", "Min-SE", "Security-Client", "Security-Server", "Security-Verify", ims.EarlyMediaHeader,
})

// crossingHeaders returns the headers of a message that go on to the other leg.
func crossingHeaders(env *call.Environment, msg *ua.Message) sipmsg.Headers {
	headers := msg.Headers.Without(legHeaders...)
	// It would invite SDP in a form that we cannot read.
	if method := msg.ID.CSeq.Method; (method == sipmsg.Invite || method == sipmsg.Update) && !msg.Status.IsFailure() {
		headers = headers.Without("Accept-Encoding")
	}
	if !env.Trusts(msg.Flow) {
		headers = ims.FromStranger(headers)
	}
	return headers
}

// crossingContent adds the bodies, but for an offer or answer, which crosses by rules of its own.
func crossingContent(env *call.Environment, msg *ua.Message) sipmsg.Content {
	content := sipmsg.Content{Headers: crossingHeaders(env, msg), Body: msg.Body, Original: msg.Headers}
	if !msg.IsRequest() && !msg.Status.IsFailure() {
		content.Body = msg.Body.WithoutSDP()
	}
	return content
}

// filterFor keeps the trust domain's headers inside it. The filter runs as each message goes,
// since a dialog's messages may bypass the proxy that its INVITE took.
func filterFor(env *call.Environment) ua.HeaderFilter {
	isAnonymous := false // a party need ask only once
	return func(headers sipmsg.Headers, to transport.Flow) sipmsg.Headers {
		isAnonymous = isAnonymous || ims.AsksAnonymity(headers)
		if env.Trusts(to) {
			return headers
		}
		if isAnonymous {
			headers = ims.WithoutInstance(headers)
		}
		return ims.ForStranger(headers)
	}
}
