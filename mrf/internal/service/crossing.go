package service

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// legHeaders belong to one leg. Every other header crosses to the other, known or not.
var legHeaders = slices.Concat(sipmsg.ContentHeaders, []string{
	"Via", "Route", "Record-Route", "From", "To", "Call-ID", "CSeq", "Contact", "Max-Forwards", "Timestamp",
	"Allow", "Accept", "Accept-Encoding", "Supported", "Require", "Proxy-Require", "RSeq", "RAck",
	"Session-Expires", "Min-SE", ims.EarlyMediaHeader,
})

func (s *settings) trusts(flow transport.Flow) bool {
	return within(s.config.SIP.Trusted, flow.Remote.Addr())
}

// crossing returns the headers of a message that go on to the other leg.
func (c *call) crossing(msg *ua.Message) sipmsg.Headers {
	headers := msg.Headers.Without(legHeaders...)
	if !msg.IsRequest() && msg.ID.CSeq.Method == sipmsg.Invite {
		headers = headers.Without(ims.ChargingVectorHeader) // each such response gets ours, and there may be only one
	}
	if !c.trusts(msg.Flow) {
		headers = ims.FromStranger(headers)
	}
	return headers
}

// fit runs as each message goes, since a dialog's messages may bypass the proxy that its INVITE took.
func (s *settings) fit(headers sipmsg.Headers, to transport.Flow) sipmsg.Headers {
	if s.trusts(to) {
		return headers
	}
	return ims.ForStranger(headers)
}

// crossingContent adds the bodies, but for the SDP, which crosses by rules of its own.
func (c *call) crossingContent(msg *ua.Message) sipmsg.Content {
	return sipmsg.Content{Headers: c.crossing(msg), Body: sipmsg.Body{Other: msg.Body.Other}}
}

// withHistory tells a caller that can read it where its call went (RFC 7044 section 9.4).
func (c *call) withHistory(headers sipmsg.Headers, sent ims.History) sipmsg.Headers {
	req := c.in.Request.Headers
	switch {
	case !req.Supports(optionHistory) && !req.Has(ims.HistoryHeader):
		return headers.Without(ims.HistoryHeader)
	case headers.Has(ims.HistoryHeader):
		return headers
	}
	return append(headers, sent.Headers()...)
}
