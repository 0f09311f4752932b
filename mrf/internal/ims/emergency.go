package ims

import (
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
)

// IsEmergency reports whether a Request-URI is urn:service:sos or one of its sub-services
// (RFC 5031 section 4.2).
func IsEmergency(uri string) bool {
	const sos = "urn:service:sos"
	return len(uri) >= len(sos) && strings.EqualFold(uri[:len(sos)], sos) && (len(uri) == len(sos) || uri[len(sos)] == '.')
}

// IsCallback reports whether a request comes from an emergency answering point (RFC 7090).
func IsCallback(headers sipmsg.Headers) bool { return headers.Lists("Priority", "psap-callback") }
