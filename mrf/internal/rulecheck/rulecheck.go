// Package rulecheck finds rules that are valid, but cannot do what they say. It puts sample calls
// through the routing table, so it knows nothing of its own about which rule comes first.
package rulecheck

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// longestCircle is the most rules through which a forwarded call is followed.
const longestCircle = 8

type checker struct {
	routes   *route.Table
	domain   string
	isOurs   func(sipmsg.URI) bool
	hasStore bool
}

// Warnings has a line for each fault of cfg, from which routes was made. If ctx ends first, the
// last line says so: rules that cannot be indexed take a time that grows with their square.
func Warnings(ctx context.Context, cfg *config.Config, routes *route.Table, isOurs func(sipmsg.URI) bool) (warnings []string) {
	c := checker{routes, cfg.SIP.Domain, isOurs, cfg.State != config.State{}}
	if hop, err := sipmsg.ParseURI(cfg.SIP.NextHop); err == nil && isOurs(hop) {
		warnings = append(warnings, "sip.next_hop: it is this server's own address, so onward calls come back")
	}
	for i := range cfg.Rules {
		if ctx.Err() != nil {
			return append(warnings, fmt.Sprintf("rules: there was time to compare only the first %d of %d", i, len(cfg.Rules)))
		}
		rule := &cfg.Rules[i]
		if fault := c.faultOf(rule); fault != "" {
			warnings = append(warnings, fmt.Sprintf("rule %q: %s", rule.Name, fault))
		}
	}
	return warnings
}

func (c checker) faultOf(rule *config.Rule) string {
	if rule.Subscriber != nil && rule.Subscriber.Lookup == "" && !c.hasStore {
		return "no number has a profile until state.dir or state.database is set"
	}
	if !hasSample(rule.Match) {
		return ""
	}
	var taker *route.Plan
	shared := false // among several takers
	for parties := range partiesOf(&rule.Match) {
		for _, fill := range fillings {
			req := c.sampleOf(rule, parties, fill)
			switch plan := c.planFor(rule, req); {
			case plan.Rule == rule:
				return c.circleIn(req, plan)
			case taker == nil:
				taker = &plan
			case fill != shortest && (plan.Basis != taker.Basis || plan.Rule != taker.Rule):
				shared = true
			}
		}
	}
	if shared {
		return ""
	}
	return c.whyUnreached(rule, taker)
}

// planFor supposes, for a subscriber rule, that its source has a profile. If the call does not ask
// that source because it has asked enough others, the last of those stands for them.
func (c checker) planFor(rule *config.Rule, req route.Request) route.Plan {
	plan := c.routes.Plan(req)
	if rule.Subscriber == nil {
		return plan
	}
	for i, candidate := range plan.Candidates {
		if candidate.Rule.Subscriber.Lookup == rule.Subscriber.Lookup || i+1 == route.MaxCandidates {
			return route.Plan{Basis: route.ByRule, Rule: candidate.Rule}
		}
	}
	return plan
}

// whyUnreached names who takes all the calls that fit a rule.
func (c checker) whyUnreached(rule *config.Rule, taker *route.Plan) string {
	again := c.sampleOf(rule, firstParties(&rule.Match), lowest)
	diverted := again
	diverted.Headers = slices.Concat(sipmsg.Field("Route", "<sip:"+c.domain+";lr;orig-cdiv>"), diverted.Headers)
	again.SecondPass = true
	verdict := "it can never match"
	switch {
	case c.routes.Plan(diverted).Rule == rule:
		verdict = "it matches only calls marked orig-cdiv"
	case c.routes.Plan(again).Rule == rule:
		verdict = "it matches only assisted calls that come by again"
	case rule.Emergency != nil:
		verdict = "it can never match a dialled number"
	}
	switch taker.Basis {
	case route.ByRule:
		if other := taker.Rule.Subscriber; other != nil && other.Lookup != rule.Subscriber.Lookup {
			return fmt.Sprintf("%s, as a call asks only %d sources for a profile", verdict, route.MaxCandidates)
		}
		return fmt.Sprintf("%s, as rule %q takes its calls first", verdict, taker.Rule.Name)
	case route.ByURI, route.ByEmergencyMark:
		return fmt.Sprintf("%s, as the %s service takes its calls first", verdict, taker.Service)
	case route.ToAnsweringPoint:
		return verdict + ", as a call to an answering point's own number gets 404"
	case route.InTransit:
		return verdict + ", as a call marked orig-cdiv is never forwarded"
	default:
		return ""
	}
}

// circleIn tries each of a plan's other targets.
func (c checker) circleIn(req route.Request, plan route.Plan) string {
	for ; len(plan.Retargets) > 0; plan.Retargets = plan.Retargets[1:] {
		if circle := c.circleFrom(req, &plan); circle != "" {
			return circle
		}
	}
	return ""
}

// circleFrom follows a call that a rule sends elsewhere, for as long as it would come back to us.
func (c checker) circleFrom(req route.Request, first *route.Plan) string {
	var through []string
	for plan := first; plan.Retargets != nil && len(through) < longestCircle; {
		way := plan.Retargets[0].Way
		target := way.Target
		// A SIP URI at another host is someone else, such as voicemail. A rule for every
		// called number says nothing of whose calls the network sends here.
		comesBack := c.isOurs(target) || strings.EqualFold(target.Host, c.domain)
		if !way.Literal {
			comesBack = strings.Trim(firstParties(&plan.Rule.Match).called, "*") != ""
		}
		if !comesBack {
			break
		}
		req.URI = target
		switch plan = new(c.routes.Plan(req)); {
		case plan.Rule == first.Rule && through == nil:
			return fmt.Sprintf("it forwards to itself, as it also matches its own target, %s", target.User)
		case plan.Rule == first.Rule:
			return "it forwards to itself, through " + strings.Join(through, " and ")
		case plan.Onward != nil || first.Onward != nil: // two phones may well back each other up
			return ""
		}
		through = append(through, fmt.Sprintf("rule %q", plan.RuleName()))
	}
	return ""
}
