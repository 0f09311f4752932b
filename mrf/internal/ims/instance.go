package ims

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// instanceTag names one device for good. A phone's is its IMEI (RFC 5626 section 4.1, RFC 7255).
const instanceTag = "+sip.instance"

// AsksAnonymity reports whether the sender wants its identity withheld (RFC 3323, RFC 3325 section 9.3).
func AsksAnonymity(headers sipmsg.Headers) bool {
	return slices.ContainsFunc(privacyKinds(headers), func(kind string) bool { return kind == "id" || kind == "user" || kind == "header" })
}

// WithoutInstance returns a copy whose Contact does not identify a device.
func WithoutInstance(headers sipmsg.Headers) sipmsg.Headers {
	headers = slices.Clone(headers)
	for i, h := range headers {
		if h.Is("Contact") {
			address, params := sipmsg.CutParams(h.Value)
			headers[i].Value = address + string(params.Without(instanceTag))
		}
	}
	return headers
}
