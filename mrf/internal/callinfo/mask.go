package callinfo

import (
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/mask"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// mask hides what the configuration says to hide. The identifiers of the call stay.
func (r *Record) mask(policy config.Log) {
	if policy.MaskDigits {
		r.Digits = strings.Repeat("x", len(r.Digits))
	}
	if !policy.MaskNumbers {
		return
	}
	for _, uri := range [...]*string{&r.From, &r.URI, &r.Target} {
		*uri = maskURI(*uri)
	}
	for _, text := range [...]*string{&r.Calling, &r.Called, &r.Rule, &r.Digits, &r.Cause, &r.Warning} {
		*text = mask.Numbers(*text)
	}
	prompts := make([]string, len(r.Prompts))
	for i, name := range r.Prompts {
		prompts[i] = mask.Numbers(name)
	}
	r.Prompts = prompts
}

// maskURI leaves an IP address and a port as they are.
func maskURI(text string) string {
	uri, err := sipmsg.ParseURI(text)
	if err != nil {
		return mask.Numbers(text)
	}
	if _, isAddress := uri.Addr(); !isAddress {
		uri.Host = mask.Numbers(uri.Host) // as in sip:0312345678
	}
	uri.User, uri.Params, uri.Headers = mask.Numbers(uri.User), sipmsg.Params(mask.Numbers(string(uri.Params))), mask.Numbers(uri.Headers)
	return uri.String()
}
