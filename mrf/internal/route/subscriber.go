package route

import (
	"cmp"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/profiles"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// MaxCandidates bounds the sources that one call asks for a profile.
const MaxCandidates = 4

// Candidate is a subscriber rule that takes a call if its query finds a profile.
type Candidate struct {
	Rule  *config.Rule
	Query subscriber.Query
}

// Served is what a subscriber's profile has for a call, besides its forwarding.
type Served struct {
	// User is the subscriber's number or name.
	User   string
	Locale string
	// Ringback may be nil.
	Ringback *subscriber.Ringback
}

// firstPastSubscribers returns the subscriber rules that come first, and the rule that follows them, if any.
// Only the first rule for each source is a candidate: another would get the same answer.
func (t *Table) firstPastSubscribers(req *Request, usable func(*config.Rule) bool) (candidates []Candidate, rule *config.Rule) {
	var sources []string
	isNew := func(rule *config.Rule) bool {
		return rule.Subscriber == nil || len(sources) < MaxCandidates && !slices.Contains(sources, rule.Subscriber.Lookup)
	}
	for {
		rule = t.rules.Choose(req.callTo(req.URI), func(rule *config.Rule) bool { return isNew(rule) && usable(rule) })
		if rule == nil || rule.Subscriber == nil {
			return candidates, rule
		}
		sources = append(sources, rule.Subscriber.Lookup)
		if query, canAsk := t.queryFor(req, rule.Subscriber); canAsk || req.Supposing != nil {
			candidates = append(candidates, Candidate{rule, query})
		}
	}
}

func (t *Table) queryFor(req *Request, rule *config.Subscriber) (query subscriber.Query, canAsk bool) {
	called := req.called()
	if rule.Lookup != "" {
		return subscriber.Query{URL: t.Parties(called, req.Headers).InURL(rule.Lookup), Cache: rule.Cache}, called.User != ""
	}
	n, err := subscriber.NumberOf(number.User(called), t.rules.Plan)
	return subscriber.Query{Number: n}, err == nil
}

// Checker holds profiles to the table's configuration.
func (t *Table) Checker() subscriber.Checker {
	return subscriber.Checker{Numbers: t.rules.Plan, HasSchedule: t.rules.Schedules.Has}
}

// Settle returns the plan of the first candidate that finds a profile, and otherwise the plan without.
func (t *Table) Settle(req Request, without Plan, find func(Candidate) profiles.Answer) Plan {
	t.splitRoutes(&req)
	mayHaveProfile := false
	for _, candidate := range without.Candidates {
		answer := find(candidate)
		if answer.Profile != nil {
			return t.finish(&req, t.byProfile(&req, candidate.Rule, answer.Profile))
		}
		mayHaveProfile = mayHaveProfile || answer.Result == profiles.Unknown
	}
	// A source that fails must not make a subscriber's number unallocated.
	if mayHaveProfile && without.Basis == Unmatched {
		return t.finish(&req, t.inTransit(&req))
	}
	without.Candidates = nil
	return without
}

func (t *Table) byProfile(req *Request, rule *config.Rule, profile *subscriber.Profile) Plan {
	call := subscriber.Call{Callers: t.callersOf(req), During: func(name string) bool { return t.rules.Schedules.Holds(name, req.Time) }}
	plan := Plan{Basis: ByRule, Service: rule.Action(), Rule: rule, SecondPass: req.SecondPass, Served: &Served{
		User: t.rules.Plan.Canonical(number.User(req.called())), Locale: profile.Locale, Ringback: profile.RingbackFor(call),
	}}
	targets := Targets{Dialled: true}
	for _, forward := range profile.ForwardsFor(call) {
		if !t.mayForward(req, plan.Served, forward.To) {
			continue
		}
		timeout := cmp.Or(time.Duration(forward.NoAnswerSeconds)*time.Second, rule.Subscriber.Forward.NoAnswerTimeout)
		target := Target{To: forward.To, When: forward.When, NoAnswerTimeout: timeout}
		if slices.Contains(forward.When, config.Always) {
			targets = Targets{Others: []Target{target}}
			break
		}
		targets.Others = append(targets.Others, target)
	}
	t.aim(&plan, req, targets)
	return plan
}

// mayForward keeps a subscriber from sending calls to their own number, or to the emergency services.
func (t *Table) mayForward(req *Request, from *Served, to string) bool {
	return to != from.User && !t.isEmergencyTarget(req, t.retarget(req, to).Target)
}

// callersOf has the spellings that rules match, and the one that a profile stores.
func (t *Table) callersOf(req *Request) (spellings []string) {
	for _, identity := range ims.Callers(req.Headers) {
		user := number.User(identity)
		spellings = append(append(spellings, user), t.rules.Plan.Spellings(t.rules.Plan.Canonical(user))...)
	}
	return spellings
}
