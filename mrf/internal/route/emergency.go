package route

import (
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// byURN gives a call for a service URN an answering point, unless its Routes have one.
func (t *Table) byURN(req *Request) Plan {
	var rule *config.Rule
	if !slices.ContainsFunc(req.remainingRoutes, t.leadsToAnsweringPoint) {
		rule = t.ruleForURN(req)
	}
	if rule != nil {
		return Plan{Basis: ByRule, Service: EmergencyService, Urgency: Emergency, Rule: rule, Onward: t.answeringPoint(req, rule.Emergency)}
	}
	plan := t.markedUrgent(req, EmergencyService)
	if len(req.remainingRoutes) > 0 {
		plan.Onward.PastOwnRoute = func() *Destination { return t.byURN(req.pastFirstRoute()).Onward }
	} else if point, chosen := t.answeringPointInOwnRoutes(req); chosen {
		plan.Onward = t.answeringPointAtNextHop(req.URI, point)
	}
	return plan
}

// ruleForURN keeps to the answering point that the sender chose, if a rule knows where that is.
func (t *Table) ruleForURN(req *Request) *config.Rule {
	if point, chosen := t.answeringPointInOwnRoutes(req); chosen {
		if rule := t.rules.ForAnsweringPoint(point, req.callTo(req.URI)); rule != nil {
			return rule
		}
	}
	return t.rules.ForURN(ims.ServiceURN(req.URI), req.callTo(req.URI))
}

func (t *Table) markedUrgent(req *Request, service string) Plan {
	onward := t.wayTo(req.URI, req)
	onward.Fallback = t.nextHop
	if onward.PastOwnRoute != nil {
		onward.PastOwnRoute = func() *Destination { return t.markedUrgent(req.pastFirstRoute(), service).Onward }
	}
	return Plan{Basis: ByEmergencyMark, Service: service, Urgency: Emergency, Onward: onward}
}

// namesAnsweringPoint tells the Route of TTC JJ-90.28 section 3.2 from a proxy's. It allows for
// a sender that leaves out user=phone.
func (t *Table) namesAnsweringPoint(route sipmsg.URI) bool {
	user := number.User(route)
	return isPhone(route) && user != "" || nexthop.IsE164(user) || t.rules.IsAnsweringPoint(route)
}

func (t *Table) leadsToAnsweringPoint(route string) bool { return t.namesAnsweringPoint(uriIn(route)) }

func (t *Table) answeringPointInOwnRoutes(req *Request) (point sipmsg.URI, found bool) {
	if i := slices.IndexFunc(req.ownRoutes, t.namesAnsweringPoint); i >= 0 {
		return req.ownRoutes[i], true
	}
	return sipmsg.URI{}, false
}

func (t *Table) answeringPoint(req *Request, rule *config.Emergency) *Destination {
	point, _ := sipmsg.ParseURI("sip:" + rule.Domain + pointParams) // checked with the configuration
	point.User = t.rules.Plan.International(rule.AnsweringPoint)
	d := &Destination{Target: onwardURN(req.URI, rule), Routes: req.remainingRoutes, AnsweringPoint: point, Fallback: t.nextHop, ENUM: t.enumNumber(point)}
	d.PastOwnRoute = func() *Destination {
		if len(d.Routes) > 0 {
			return t.answeringPoint(req.pastFirstRoute(), rule)
		}
		atNextHop := t.answeringPointAtNextHop(d.Target, point)
		if d.ENUM == "" {
			return atNextHop
		}
		// It may be only ENUM that leads here.
		return &Destination{Target: d.Target, AnsweringPoint: point, Fallback: t.nextHop, PastOwnRoute: func() *Destination { return atNextHop }}
	}
	return d
}

// pointParams are all that an answering point's Route may have (TTC JJ-90.28 section 3.2.3).
const pointParams = ";user=phone;lr"

// answeringPointAtNextHop is for a point whose own host is this server. The next hop learns
// its number, but gets no Route that would bring the call back.
func (t *Table) answeringPointAtNextHop(urn, point sipmsg.URI) *Destination {
	if t.nextHop.Host == "" {
		return &Destination{Target: urn, Err: leadsHere("the answering point's Route leads to this server, and sip.next_hop is not set")}
	}
	there := t.nextHop
	there.User, there.Params = point.User, there.Params.Without("user").Without("lr")+pointParams
	return &Destination{Target: urn, AnsweringPoint: there, PastOwnRoute: func() *Destination {
		return &Destination{Target: urn, Err: leadsHere("the answering point's Route and sip.next_hop both lead to this server")}
	}}
}

// onwardURN has a subtype if either the caller or the rule gives one (TTC JJ-90.28 section 3.1).
// The caller's stands, since it tells the answering point what is wanted.
func onwardURN(dialled sipmsg.URI, rule *config.Emergency) sipmsg.URI {
	text := ims.ServiceURN(dialled)
	if !strings.Contains(text, ".") {
		text = rule.URN
	}
	urn, _ := sipmsg.ParseURI(text) // it has been a URI, or is checked with the configuration
	return urn
}
