package ua

import (
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Option tags.
const (
	option100rel = "100rel"
	optionTimer  = "timer"
	// OptionPrecondition is for services to use (RFC 3312 section 11).
	OptionPrecondition = "precondition"
	// optionResourcePriority is for admission, which gives every value the same priority (RFC 4412).
	optionResourcePriority = "resource-priority"
)

// The option tags that a relay does not simply pass on. Any other, known or not, concerns only
// the two ends.
var (
	// legOptions are agreed on each leg by itself.
	legOptions = []string{option100rel, optionTimer, OptionPrecondition, "199"}
	// hopOptions cannot work across us, and we do not implement them.
	hopOptions = []string{
		"sec-agree", "mediasec", // secure the first hop (RFC 3329, 3GPP TS 24.229)
		"outbound", "path", "gruu", // concern a registration and its Contact, and ours replaces that
		"early-session", // needs offers in PRACK to cross, and early media that is not ours to choose (RFC 3959)
		"from-change",   // needs a From that changes, and each leg keeps its own (RFC 4916)
	}
	// dialogOptions let a request name another dialog (RFC 3891, RFC 3911, RFC 4538). Require crosses,
	// since the far end may know that dialog. Supported would invite a request that names this one,
	// by identifiers that the far end has never seen.
	dialogOptions = []string{"replaces", "join", "tdialog"}
)

func isAmong(list []string, token string) bool {
	return slices.ContainsFunc(list, func(each string) bool { return strings.EqualFold(each, token) })
}

func isHopOption(option string) bool { return isAmong(hopOptions, option) }

// crossingOptions returns the tags of a Require, Proxy-Require or Supported header that go on to the other leg.
func crossingOptions(headers sipmsg.Headers, name string) (options []string) {
	for option := range headers.Values(name) {
		if !isAmong(legOptions, option) && !isHopOption(option) && (name != "Supported" || !isAmong(dialogOptions, option)) {
			options = append(options, option)
		}
	}
	return options
}

// RequiresOfFarEnd reports whether the request requires an extension that only the far end can judge.
func (r *Request) RequiresOfFarEnd() bool { return crossingOptions(r.Headers, "Require") != nil }

// withTokens adds to a list header, which ends as one line that has each token once. It reuses headers.
func withTokens(headers sipmsg.Headers, name string, tokens []string) sipmsg.Headers {
	if len(tokens) == 0 {
		return headers
	}
	seen := map[string]bool{}
	all := slices.DeleteFunc(append(slices.Collect(headers.Values(name)), tokens...), func(token string) bool {
		key := strings.ToLower(token)
		isRepeat := seen[key]
		seen[key] = true
		return isRepeat
	})
	return append(slices.DeleteFunc(headers, func(h sipmsg.Header) bool { return h.Is(name) }), sipmsg.Header{Name: name, Value: strings.Join(all, ", ")})
}
