package service

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// explanation follows a call that has no caller, headers or Routes.
type explanation struct {
	*settings
	lookUps nexthop.Config
	dialled sipmsg.URI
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
	e := &explanation{newSettings(cfg), lookUps, dialled}
	e.resolver = nexthop.New(lookUps)

	switch name := number.User(dialled); {
	case ims.IsEmergency(called):
		e.say("rule", "none: an emergency call is relayed whatever the rules say")
		return e.onward(ctx, dialled, false)
	case e.rules.IsAnsweringPoint(dialled):
		e.say("rule", "none: a call to an answering point's own number gets 404")
		return nil
	case namedServices[name] != nil && dialled.IsSIP():
		e.say("rule", "none: the %s service takes the call", name)
		return nil
	}
	return e.byRule(ctx, e.matchRule(dialled, nil, anyRule))
}

func (e *explanation) say(step, format string, args ...any) {
	e.lookUps.Trace(step, fmt.Sprintf(format, args...))
}

func (e *explanation) byRule(ctx context.Context, rule *config.Rule) error {
	if rule == nil {
		e.say("rule", "none: the call is refused unless it has a Route; a rule would send it on like this")
		return e.onward(ctx, e.dialled, false)
	}
	e.say("rule", "%s: %s", rule.Name, rule.Action())
	switch {
	case rule.Forward != nil && !slices.Contains(rule.Forward.When, config.Always):
		e.say("first", "the party that was dialled")
		err := e.onward(ctx, e.dialled, false)
		e.say("then", "on %v", rule.Forward.When)
		return errors.Join(err, e.retargeted(ctx, rule.Forward.To))
	case rule.Forward != nil:
		return e.retargeted(ctx, rule.Forward.To)
	case rule.Translate != nil:
		return e.retargeted(ctx, rule.Translate.To)
	case rule.Emergency != nil:
		invitation := ua.Invitation{Fallback: e.nextHop}
		e.aimAtAnsweringPoint(&invitation, rule.Emergency)
		return e.follow(ctx, invitation)
	case rule.Ringback != nil || rule.Assist != nil:
		return e.onward(ctx, e.dialled, false)
	}
	return nil
}

func (e *explanation) retargeted(ctx context.Context, to string) error {
	target, direct := e.destination(to, e.dialled, e.listensAt)
	return e.onward(ctx, target, direct)
}

func (e *explanation) onward(ctx context.Context, target sipmsg.URI, direct bool) error {
	invitation := ua.Invitation{Target: target}
	if err := e.aim(&invitation, direct, e.listensAt); err != nil {
		return err
	}
	return e.follow(ctx, invitation)
}

// follow goes where package ua would send an invitation.
func (e *explanation) follow(ctx context.Context, invitation ua.Invitation) error {
	e.say("target", "%s", invitation.Target)
	if e164 := e.enumNumber(invitation.Target); invitation.Prepare != nil {
		if err := invitation.Prepare(ctx, &invitation); err != nil {
			return fmt.Errorf("%w, and sip.next_hop is not set", err)
		}
		if e164 != "" {
			e.say("ENUM", "%s goes on as %s", e164, invitation.Target)
		}
	}
	hop := invitation.Target
	if len(invitation.Routes) > 0 {
		route, _ := sipmsg.ParseAddress(invitation.Routes[0]) // our own writing
		hop = route.URI
		e.say("via", "%s (Route)", hop)
	} else if invitation.NextHop.Host != "" {
		hop = invitation.NextHop
		e.say("via", "%s (sip.next_hop)", hop)
	}
	err := e.locate(ctx, hop)
	if invitation.Fallback.Host == "" {
		return err
	}
	e.say("then", "%s (sip.next_hop)", invitation.Fallback)
	if last := e.locate(ctx, invitation.Fallback); last != nil && err != nil {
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

// listensAt stands in for call.isOurs, which needs open sockets.
func (e *explanation) listensAt(uri sipmsg.URI) bool {
	addr, numeric := uri.Addr()
	port := transport.EndpointAt(uri, addr).Addr.Port()
	return numeric && slices.ContainsFunc(e.lookUps.Listening, func(l transport.Endpoint) bool {
		return l.Addr.Port() == port && (l.Addr.Addr() == addr || e.config.SIP.Advertise == addr)
	})
}
