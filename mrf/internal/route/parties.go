package route

import (
	"slices"

	"github.com/ims-mrf/mrf/internal/placeholder"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// called is the served user of a terminating call (3GPP TS 24.229 section 5.7.1.3A).
func (r *Request) called() sipmsg.URI {
	if served, err := sipmsg.ParseAddress(r.Headers.Get(ims.ServedUserHeader)); err == nil && r.sessionCase() == ims.Terminating {
		return served.URI
	}
	return r.URI
}

// Called returns whom a call with that basis is for. Where the Request-URI names one of our
// services, only the headers can say.
func (t *Table) Called(req Request, basis Basis) sipmsg.URI {
	t.splitRoutes(&req)
	called := req.called()
	_, isReserved := t.serviceIn(called, ReservedURI)
	_, isOther := t.serviceIn(called, URI)
	if basis != ByURI || !isReserved && !isOther {
		return called
	}
	for _, name := range [...]string{ims.CalledPartyHeader, "To"} {
		if party, err := sipmsg.ParseAddress(req.Headers.Get(name)); err == nil {
			return party.URI
		}
	}
	return called
}

// Parties spells a call's numbers as subscribers' are spelled.
func (t *Table) Parties(called sipmsg.URI, headers sipmsg.Headers) placeholder.Parties {
	plan := t.rules.Plan
	return placeholder.Parties{Called: plan.Canonical(number.User(called)), Calling: plan.Canonical(callingUser(headers))}
}

// callingUser prefers a number to a name, of the identities that the network asserts.
func callingUser(headers sipmsg.Headers) string {
	users := ims.Callers(headers)
	if i := slices.IndexFunc(users, func(uri sipmsg.URI) bool { return number.Is(number.User(uri)) }); i >= 0 || len(users) > 0 {
		return number.User(users[max(i, 0)])
	}
	return ""
}
