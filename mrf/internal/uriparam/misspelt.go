package uriparam

import (
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/internal/spelling"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// These bound the work and the response that a long URI can cause.
const (
	maxCompared = 32
	maxWarnings = 3
)

// standard are the parameters of SIP and tel URIs that are meant for others, or for the transport.
var standard = strings.Fields(`transport user method ttl maddr lr comp sigcomp-id gr ob cause target orig iotl
	phone-context isub ext npdi rn cic cpc oli tgrp trunk-context voicexml maxage maxstale postbody`)

// Ignore names parameters that the service knows, though it has not read them.
func (r *Reader) Ignore(names ...string) {
	for _, name := range names {
		r.lookup(name)
	}
}

// Warnings names the parameters that look like misspellings of those that have been read.
// Any other unknown one may be a proxy's own.
func (r *Reader) Warnings() (warnings sipmsg.Headers) {
	compared := 0
	for name := range r.params.All() {
		isName := func(known string) bool { return strings.EqualFold(known, name) }
		if slices.ContainsFunc(r.known, isName) || slices.ContainsFunc(standard, isName) {
			continue
		}
		if likely, found := spelling.Closest(name, r.known); found {
			warnings = append(warnings, sipmsg.Warning(sipmsg.WarnMiscellaneous, "unknown parameter "+name+" is ignored; did you mean "+likely+"?"))
		}
		if compared++; compared == maxCompared || len(warnings) == maxWarnings {
			break
		}
	}
	return warnings
}
