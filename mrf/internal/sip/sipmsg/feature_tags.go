package sipmsg

import (
	"slices"
	"strings"
)

// baseFeatureTags are those whose names have no "+" (RFC 3840 section 9).
var baseFeatureTags = []string{
	"actor", "application", "audio", "automata", "class", "control", "data", "description", "duplex", "events",
	"extensions", "isfocus", "language", "methods", "mobility", "priority", "schemes", "text", "type", "video",
}

// FeatureTags returns the parameters of a Contact that describe its user agent (RFC 3840), with
// their values as written. One that leaves a quote open is dropped.
func (p Params) FeatureTags() Params {
	var tags strings.Builder
	for name, value := range p.All() {
		isFeature := name[0] == '+' && isToken(name[1:]) || slices.Contains(baseFeatureTags, strings.ToLower(name))
		if tag := formatParam(name, value); isFeature && Params(tag).canGrow() {
			tags.WriteString(tag)
		}
	}
	return Params(tags.String())
}
