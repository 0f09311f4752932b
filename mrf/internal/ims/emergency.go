package ims

import (
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// EmergencyURN is the generic emergency service (RFC 5031 section 4.2).
const EmergencyURN = "urn:service:sos"

// ServiceURN returns, in lower case and without parameters, a URI that is EmergencyURN or one of
// its sub-services. For any other it returns "".
func ServiceURN(uri sipmsg.URI) string {
	if uri.Scheme != "urn" {
		return ""
	}
	urn := "urn:" + strings.ToLower(uri.User)
	if urn != EmergencyURN && !strings.HasPrefix(urn, EmergencyURN+".") {
		return ""
	}
	return urn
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
