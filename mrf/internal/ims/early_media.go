package ims

import (
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
)

// EarlyMediaHeader authorises media before the answer (RFC 5009).
const EarlyMediaHeader = "P-Early-Media"

// EarlyMediaSupported tells a callee that we understand the header.
var EarlyMediaSupported = sipmsg.Header{Name: EarlyMediaHeader, Value: "supported"}

// EarlyMedia authorises media in an early dialog, or revokes that (RFC 5009 section 8).
// The one direction covers every m-line.
func EarlyMedia(direction sdp.Direction) sipmsg.Header {
	return sipmsg.Header{Name: EarlyMediaHeader, Value: direction.String()}
}

// EarlyMediaOf returns a message's directions as one header, and whether any lets media flow
// to the caller. A message that states no direction changes nothing.
func EarlyMediaOf(headers sipmsg.Headers) (header sipmsg.Header, authorised, stated bool) {
	var directions []string
	for value := range headers.Values(EarlyMediaHeader) {
		for _, direction := range [...]sdp.Direction{sdp.SendRecv, sdp.SendOnly, sdp.RecvOnly, sdp.Inactive} {
			if strings.EqualFold(value, direction.String()) {
				directions, authorised = append(directions, direction.String()), authorised || direction.Sends()
			}
		}
	}
	return sipmsg.Header{Name: EarlyMediaHeader, Value: strings.Join(directions, ", ")}, authorised, directions != nil
}
