package route

import (
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
	"github.com/ims-mrf/mrf/mrf/internal/schedule"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Table is one configuration and the services, ready to make plans. It never changes.
type Table struct {
	rules    *rules.Table
	services []Service
	domain   string
	nextHop  sipmsg.URI // the zero URI if there is none
	hasENUM  bool
	cluster  string // for finding loops
}

// NewTable needs a Service for each action that the rules have.
func NewTable(cfg *config.Config, services []Service) *Table {
	t := &Table{rules: rules.Compile(cfg), services: services, domain: cfg.SIP.Domain, hasENUM: cfg.ENUM.Suffix != "", cluster: clusterOf(cfg)}
	t.nextHop, _ = sipmsg.ParseURI(cfg.SIP.NextHop)
	return t
}

// Schedules are those that rules and profiles may name.
func (t *Table) Schedules() schedule.Set { return t.rules.Schedules }

// Plan takes emergency calls first; then the service that a URI names, or else the first
// rule's, or else a plain relay along the Routes.
func (t *Table) Plan(req Request) Plan {
	t.splitRoutes(&req)
	return t.finish(&req, t.choose(&req))
}

func (t *Table) finish(req *Request, plan Plan) Plan {
	if plan.Urgency == Ordinary && ims.HasPriority(req.Headers) {
		plan.Urgency = Priority
	}
	// Nothing is played to a call that could not be put through.
	if plan.PutsThrough() {
		t.checkLoop(req, &plan)
		if hops, _ := req.Headers.MaxForwards(); hops == 0 {
			plan.Refusal = refusal.With(callinfo.Loop, sipmsg.Reply{Status: sipmsg.TooManyHops})
		}
	}
	return plan
}

func (t *Table) choose(req *Request) Plan {
	switch {
	case ims.ServiceURN(req.URI) != "":
		return t.byURN(req)
	case ims.IsCallback(req.Headers):
		return t.markedUrgent(req, CallbackService)
	case t.rules.IsAnsweringPoint(req.URI) && t.rules.ForEmergencyNumber(req.URI) == nil:
		return Plan{Basis: ToAnsweringPoint, Refusal: refusal.With(callinfo.Rejected, unallocated())}
	}
	ownRoute := req.ownRoute()
	for _, uri := range [...]sipmsg.URI{ownRoute, req.URI} {
		if name, named := t.serviceIn(uri, ReservedURI); named {
			return Plan{Basis: ByURI, Service: name, URI: uri}
		}
	}

	plan := t.byRules(req)
	plan.SecondPass = req.SecondPass
	if name, named := t.serviceIn(ownRoute, URI); named && !t.isClaimed(name, req, &plan) {
		return Plan{Basis: ByURI, Service: name, URI: ownRoute}
	}
	if name, named := t.serviceIn(req.URI, URI); named && !t.isClaimed(name, req, &plan) && !t.isPassingThrough(req, &plan) {
		return Plan{Basis: ByURI, Service: name, URI: req.URI}
	}
	return plan
}

func (t *Table) serviceIn(uri sipmsg.URI, trigger Trigger) (name string, named bool) {
	if !uri.IsSIP() {
		return "", false
	}
	name = number.User(uri)
	return name, t.service(name, trigger) != nil
}

func (t *Table) service(name string, trigger Trigger) *Service {
	if i := slices.IndexFunc(t.services, func(s Service) bool { return s.Trigger == trigger && s.Name == name }); i >= 0 {
		return &t.services[i]
	}
	return nil
}

// isClaimed reports whether the rules mean a service's name as something else.
func (t *Table) isClaimed(name string, req *Request, byRules *Plan) bool {
	namesIt := func(hit rules.Hit) bool { return strings.EqualFold(hit.Called, name) }
	return byRules.Urgency == Emergency || t.rules.Match(req.callTo(req.URI), namesIt) != nil
}

// isPassingThrough reports whether the Request-URI names someone at another host, to which
// the Routes or a rule send the call.
func (t *Table) isPassingThrough(req *Request, byRules *Plan) bool {
	return req.SecondPass || len(req.remainingRoutes) > 0 || byRules.Onward != nil && !t.isLocal(req.URI, req)
}

func (t *Table) byRules(req *Request) Plan {
	sessionCase, passedOver := req.sessionCase(), false
	candidates, rule := t.firstPastSubscribers(req, func(rule *config.Rule) bool {
		usable := (rule.Forward == nil || sessionCase != ims.OriginatingAfterDiversion) &&
			(rule.Subscriber == nil || sessionCase == ims.Terminating) &&
			(rule.Assist == nil || !req.SecondPass)
		passedOver = passedOver || !usable
		return usable
	})
	plan := t.byRuleOrNone(req, rule, passedOver)
	if plan.Urgency != Emergency { // which neither waits for a profile nor obeys one
		plan.Candidates = candidates
	}
	return plan
}

func (t *Table) byRuleOrNone(req *Request, rule *config.Rule, passedOver bool) Plan {
	switch {
	case rule != nil:
		return t.byRule(req, rule)
	case passedOver || req.SecondPass || len(req.remainingRoutes) > 0:
		return t.inTransit(req)
	}
	if otherArea := t.rules.ForEmergencyNumber(req.URI); otherArea != nil {
		return t.byRule(req, otherArea)
	}
	return Plan{Basis: Unmatched, Refusal: refusal.With(callinfo.NoService, t.noService(req.URI))}
}

func (t *Table) inTransit(req *Request) Plan {
	return Plan{Basis: InTransit, Service: TransitService, Onward: t.wayTo(req.URI, req)}
}

func (t *Table) byRule(req *Request, rule *config.Rule) Plan {
	plan := Plan{Basis: ByRule, Service: rule.Action(), Rule: rule}
	if rule.IsEmergency() {
		plan.Urgency = Emergency
	}
	if service := t.service(plan.Service, Action); service.Targets != nil {
		t.aim(&plan, req, service.Targets(rule))
	}
	return plan
}

// aim gives a plan the way to each of its targets.
func (t *Table) aim(plan *Plan, req *Request, targets Targets) {
	switch {
	case targets.AnsweringPoint != nil:
		plan.Onward = t.answeringPoint(req, targets.AnsweringPoint)
	case targets.Dialled:
		plan.Onward = t.wayTo(req.URI, req)
	}
	for _, other := range targets.Others {
		plan.Retargets = append(plan.Retargets, Retarget{other, t.retarget(req, other.To)})
	}
}

func unallocated() sipmsg.Reply { return ims.Release(sipmsg.NotFound, ims.UnallocatedNumber) }

func (t *Table) noService(dialled sipmsg.URI) sipmsg.Reply {
	switch name := number.User(dialled); {
	case dialled.Scheme == "tel" || number.Is(name):
		return unallocated()
	case name == "conf" || name == "conf=": // RFC 4240 section 5
		return sipmsg.Refusal(sipmsg.NotFound, "no conference was named")
	}
	var names []string
	for _, service := range t.services {
		if service.Trigger == URI || service.Trigger == ReservedURI {
			names = append(names, service.Name)
		}
	}
	list := strings.Join(names, ", ")
	if i := strings.LastIndex(list, ", "); i >= 0 {
		list = list[:i] + " and" + list[i+1:]
	}
	return sipmsg.Refusal(sipmsg.NotAcceptableHere, "no such service; there are "+list)
}
