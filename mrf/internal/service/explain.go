package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/transport"
	"github.com/ims-mrf/mrf/mrf/internal/ua"
)

// explanation follows a call that has no caller, headers or Routes.
type explanation struct {
	*settings
	lookUps nexthop.Config
	dialled sipmsg.URI
	nextHop sipmsg.URI
}

// Explain tells lookUps.Trace each step on the way of a call to a number or a URI.
func Explain(ctx context.Context, cfg *config.Config, lookUps nexthop.Config, called string) error {
	if number.Is(called) {
		called = "tel:" + strings.NewReplacer(" ", "", "#", "%23").Replace(called)
	}
	dialled, err := sipmsg.ParseURI(called)
	if err != nil || !dialled.IsSIP() && dialled.Scheme != "tel" && !ims.IsEmergency(called) {
		return fmt.Errorf("%q is not a number, or a URI such as sip:alice@example.com", called)
	}
	e := &explanation{settings: &settings{config: cfg, rules: rules.Compile(cfg), resolver: nexthop.New(lookUps)}, lookUps: lookUps, dialled: dialled}
	e.nextHop, _ = sipmsg.ParseURI(cfg.SIP.NextHop) // the zero URI if there is none

	switch name := number.User(dialled); {
	case ims.IsEmergency(called):
		e.say("rule", "none: an emergency call is relayed whatever the rules say")
		return e.onward(ctx, dialled)
	case e.rules.IsAnsweringPoint(dialled):
		e.say("rule", "none: a call to an answering point's own number gets 404")
		return nil
	case namedServices[name] != nil && dialled.IsSIP():
		e.say("rule", "none: the %s service takes the call", name)
		return nil
	}
	return e.byRule(ctx, e.matchRule(dialled, nil, func(*config.Rule) bool { return true }))
}

func (e *explanation) say(step, format string, args ...any) {
	e.lookUps.Trace(step, fmt.Sprintf(format, args...))
}

func (e *explanation) byRule(ctx context.Context, rule *config.Rule) error {
	if rule == nil {
		e.say("rule", "none: the call is refused unless it has a Route; a rule would send it on like this")
		return e.onward(ctx, e.dialled)
	}
	e.say("rule", "%s: %s", rule.Name, rule.Action())
	switch {
	case rule.Forward != nil && !slices.Contains(rule.Forward.When, config.Always):
		e.say("first", "the party that was dialled")
		err := e.onward(ctx, e.dialled)
		e.say("then", "on %v", rule.Forward.When)
		return errors.Join(err, e.retargeted(ctx, rule.Forward.To))
	case rule.Forward != nil:
		return e.retargeted(ctx, rule.Forward.To)
	case rule.Translate != nil:
		return e.retargeted(ctx, rule.Translate.To)
	case rule.Emergency != nil:
		return e.emergency(ctx, rule.Emergency)
	case rule.Ringback != nil || rule.Assist != nil:
		return e.onward(ctx, e.dialled)
	}
	return nil
}

// retargeted follows call.destination.
func (e *explanation) retargeted(ctx context.Context, to string) error {
	if uri, err := sipmsg.ParseURI(to); err == nil && uri.IsSIP() {
		e.say("target", "%s", uri)
		return e.locate(ctx, uri)
	}
	target := sipmsg.URI{Scheme: "sip", User: strings.ReplaceAll(e.rules.Plan.International(to), "#", "%23"), Params: ";user=phone"}
	target.Host, target.Port = cmp.Or(e.nextHop.Host, e.config.SIP.Domain), e.nextHop.Port
	if e.dialled.IsSIP() && !e.listensAt(e.dialled) {
		target.Host, target.Port = e.dialled.Host, e.dialled.Port
	}
	return e.onward(ctx, target)
}

// onward follows call.onwardInvitation.
func (e *explanation) onward(ctx context.Context, target sipmsg.URI) error {
	e.say("target", "%s", target)
	invitation := ua.Invitation{Target: target, NextHop: e.nextHop}
	leadsNowhere := !target.IsSIP() || e.listensAt(target) || strings.EqualFold(target.Host, e.config.SIP.Domain)
	if e164 := e.enumNumber(target); e164 != "" {
		if err := e.routeByENUM(e164)(ctx, &invitation); err != nil {
			return fmt.Errorf("%w, and sip.next_hop is not set", err)
		}
		e.say("ENUM", "%s goes on as %s", e164, invitation.Target)
	} else if e.nextHop.Host == "" && leadsNowhere {
		return errors.New("the call has no Route, ENUM is not asked, and sip.next_hop is not set")
	}
	if invitation.NextHop.Host == "" {
		return e.locate(ctx, invitation.Target)
	}
	e.say("via", "%s (sip.next_hop)", invitation.NextHop)
	return e.locate(ctx, invitation.NextHop)
}

// emergency follows call.emergency.
func (e *explanation) emergency(ctx context.Context, rule *config.Emergency) error {
	point, _ := sipmsg.ParseURI("sip:" + rule.Domain + ";user=phone;lr") // checked with the configuration
	point.User = e.rules.Plan.International(rule.AnsweringPoint)
	e.say("target", "%s", rule.URN)
	if e164 := e.enumNumber(point); e164 != "" {
		if found, err := e.resolver.Number(ctx, e164); err == nil {
			found.Params = point.Params
			point = found
		}
	}
	e.say("via", "%s (Route)", point)
	err := e.locate(ctx, point)
	if e.nextHop.Host == "" {
		return err
	}
	e.say("then", "%s (sip.next_hop)", e.nextHop)
	if last := e.locate(ctx, e.nextHop); last != nil && err != nil {
		return errors.Join(err, last)
	}
	return nil
}

func (e *explanation) locate(ctx context.Context, hop sipmsg.URI) error {
	servers, err := e.resolver.Locate(ctx, hop)
	for i, server := range servers {
		var certificate string
		if server.Name != "" {
			certificate = ", with a certificate for " + server.Name
		}
		e.say(fmt.Sprint("try ", i+1), "%s %s%s", server.Protocol, server.Addr, certificate)
	}
	return err
}

func (e *explanation) listensAt(uri sipmsg.URI) bool {
	addr, _ := uri.Addr()
	return slices.ContainsFunc(e.lookUps.Listening, func(l transport.Endpoint) bool { return l.Addr == transport.EndpointAt(uri, addr).Addr })
}
