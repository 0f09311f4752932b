package ims

import (
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// IsEmergency reports whether a Request-URI is urn:service:sos or one of its sub-services
// (RFC 5031 section 4.2).
func IsEmergency(uri string) bool {
	const sos = "urn:service:sos"
	return len(uri) >= len(sos) && strings.EqualFold(uri[:len(sos)], sos) && (len(uri) == len(sos) || uri[len(sos)] == '.')
}

// IsCallback reports whether a request comes from an emergency answering point (RFC 7090).
func IsCallback(headers sipmsg.Headers) bool { return headers.Lists("Priority", "psap-callback") }

// HasPriority reports whether the network marks a call as a priority user's
// (RFC 4412, or the calling party's category of 3GPP TS 24.229 section 7.2A.12).
func HasPriority(headers sipmsg.Headers) bool {
	for identity := range headers.Values(IdentityHeader) {
		if strings.Contains(strings.ToLower(identity), ";cpc=priority") {
			return true
		}
	}
	return headers.Has("Resource-Priority")
}
