package sipmsg

import (
	"strconv"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
)

// Content is what the sender of a message chooses. The layers below add the headers that route it.
type Content struct {
	Headers Headers
	Body    Body
	// Original has all the headers of the message that this one passes on, if there is one. A
	// relayed leg takes from them what that party says of itself, and the extensions that it asks for.
	Original Headers
}

// WithSDP is content that holds only a session description.
func WithSDP(d *sdp.Description) Content { return Content{Body: Body{SDP: d}} }

// Reply is a response to be sent.
type Reply struct {
	Status Status
	Phrase string // empty means the usual one
	Content
}

// ReplyWith is a response with no body.
func ReplyWith(status Status, headers ...Header) Reply {
	return Reply{Status: status, Content: Content{Headers: headers}}
}

// Refusal is a failure response that says why in a Warning header.
func Refusal(status Status, why string) Reply {
	return ReplyWith(status, Warning(WarnMiscellaneous, why))
}

// ResponseFrom is the response to a request that says what reply does.
func (m *Message) ResponseFrom(reply Reply, toTag string) *Message {
	room := len(reply.Headers)
	if reply.Body.SDP != nil {
		room++ // for Content-Type
	}
	res := m.responseWithRoom(reply.Status, toTag, room)
	res.Phrase = reply.Phrase
	res.Headers = append(res.Headers, reply.Headers...)
	res.SetContent(reply.Body)
	return res
}

// Unavailable is a 503 that asks a proxy to stay away. It sends us nothing at all for that
// long (RFC 3261 section 21.5.4), so keep it short.
func Unavailable(why string, retryAfterSeconds int) Reply {
	reply := Refusal(ServiceUnavailable, why)
	reply.Headers.Add("Retry-After", strconv.Itoa(retryAfterSeconds))
	return reply
}
