package subscriber

import (
	"slices"
	"strings"
	"time"
)

// Query asks for the profile of a call's served user.
type Query struct {
	// Number is for the store. It is empty if there is a URL.
	Number Number
	// URL is that of the operator's own service, whose answer may be used for as long as Cache.
	URL   string
	Cache time.Duration
}

// Call is what a profile's entries look at.
type Call struct {
	// Callers has each spelling of each of the caller's identities.
	Callers []string
	// During reports whether a schedule holds as the call begins.
	During func(schedule string) bool
}

func (c Call) fits(callers []string, schedule string) bool {
	return (len(callers) == 0 || slices.ContainsFunc(callers, c.isFrom)) && (schedule == "" || c.During(schedule))
}

func (c Call) isFrom(pattern string) bool {
	text, isPrefix := strings.CutSuffix(pattern, "*")
	return slices.ContainsFunc(c.Callers, func(caller string) bool { return caller == text || isPrefix && strings.HasPrefix(caller, text) })
}

// RingbackFor returns the entry that a call gets, or nil.
func (p *Profile) RingbackFor(c Call) *Ringback {
	if i := slices.IndexFunc(p.Ringback, func(r Ringback) bool { return c.fits(r.Callers, r.Schedule) }); i >= 0 {
		return &p.Ringback[i]
	}
	return nil
}

// ForwardsFor returns the entries that fit a call, in their order.
func (p *Profile) ForwardsFor(c Call) []Forward {
	return slices.DeleteFunc(slices.Clone(p.Forward), func(f Forward) bool { return !c.fits(f.Callers, f.Schedule) })
}
