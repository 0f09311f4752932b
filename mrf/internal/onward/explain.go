package onward

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/profiles"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// explanation follows a call without placing it.
type explanation struct {
	trace    func(step, text string)
	resolver *nexthop.Resolver
	isOurs   func(sipmsg.URI) bool
}

// Explain tells lookUps.Trace each step on the way of an INVITE to a number or a URI. req has the rest of it.
func Explain(ctx context.Context, cfg *config.Config, routes *route.Table, lookUps nexthop.Config, directory *profiles.Directory, called string, req route.Request) error {
	called = number.AsURI(called)
	dialled, err := sipmsg.ParseURI(called)
	if err != nil || !dialled.IsSIP() && dialled.Scheme != "tel" && ims.ServiceURN(dialled) == "" {
		return fmt.Errorf("%q is not a number, or a URI such as sip:alice@example.com", called)
	}
	e := explanation{lookUps.Trace, nexthop.New(lookUps), ListensAt(lookUps.Listening, cfg.SIP.Advertise)}
	req.URI, req.IsOurs = dialled, e.isOurs

	plan := routes.Settle(req, routes.Plan(req), func(candidate route.Candidate) profiles.Answer {
		answer := directory.Find(ctx, candidate.Query, routes.Checker())
		e.sayAnswer(candidate.Rule, answer)
		return answer
	})
	switch plan.Basis {
	case route.ByEmergencyMark:
		e.say("rule", "none: an emergency call is relayed as it came")
	case route.ToAnsweringPoint:
		e.say("rule", "none: a call to an answering point's own number gets 404")
	case route.ByURI:
		e.say("rule", "none: the %s service takes the call", plan.Service)
	case route.ByRule:
		e.say("rule", "%s: %s", plan.Rule.Name, plan.Service)
		if served := plan.Served; served != nil && served.Ringback != nil && plan.Onward != nil {
			e.say("tune", "%s", strings.Join(served.Ringback.Play, " or "))
		}
	case route.InTransit:
		e.say("rule", "none: the call is passing through")
	case route.Unmatched:
		e.say("rule", "none: the call is refused unless it has a Route; a rule would send it on like this")
		plan.Onward = routes.AsDialled(&req)
	}
	if plan.Refusal != nil && plan.Service != "" {
		return fmt.Errorf("the call is refused: %w", plan.Refusal)
	}
	return e.followPlan(ctx, &plan)
}

// ListensAt knows our addresses without open sockets.
func ListensAt(listeners []transport.Endpoint, advertised netip.Addr) func(sipmsg.URI) bool {
	return func(uri sipmsg.URI) bool {
		addr, numeric := uri.Addr()
		port := transport.EndpointAt(uri, addr).Addr.Port()
		return numeric && slices.ContainsFunc(listeners, func(l transport.Endpoint) bool {
			bound := l.Addr.Addr()
			onLoopback := bound.IsUnspecified() && addr.IsLoopback() && bound.Is4() == addr.Is4()
			return l.Addr.Port() == port && (bound == addr || onLoopback || advertised == addr)
		})
	}
}

func (e explanation) say(step, format string, args ...any) {
	e.trace(step, fmt.Sprintf(format, args...))
}

func (e explanation) sayAnswer(rule *config.Rule, answer profiles.Answer) {
	switch {
	case answer.Err != nil:
		e.say("profile", "%s: its source has failed: %v", rule.Name, answer.Err)
	case answer.Profile == nil:
		e.say("profile", "%s: there is none", rule.Name)
	default:
		text, _ := json.Marshal(answer.Profile) // it has only strings and integers
		e.say("profile", "%s: %s", rule.Name, text)
	}
}

func (e explanation) followPlan(ctx context.Context, plan *route.Plan) (err error) {
	if plan.Onward != nil {
		if plan.Retargets != nil {
			e.say("first", "the party that was dialled")
		}
		err = e.follow(ctx, plan.Onward)
	}
	for _, retarget := range plan.Retargets {
		if plan.Onward != nil {
			e.say("then", "on %v", retarget.When)
		}
		err = errors.Join(err, e.follow(ctx, retarget.Way))
	}
	return err
}

// follow goes where package ua would send an invitation.
func (e explanation) follow(ctx context.Context, to *route.Destination) error {
	if to.Err != nil {
		return to.Err
	}
	var invitation ua.Invitation
	Address(&invitation, to, e.resolver)
	e.say("target", "%s", invitation.Target)
	if invitation.Prepare != nil {
		if err := invitation.Prepare(ctx, &invitation); err != nil {
			return fmt.Errorf("%w, and sip.next_hop is not set", err)
		}
		if to.AnsweringPoint.Host == "" {
			e.say("ENUM", "%s goes on as %s", to.ENUM, invitation.Target)
		}
	}
	hop := invitation.Target
	if len(invitation.Routes) > 0 {
		top, _ := sipmsg.ParseAddress(invitation.Routes[0]) // our own writing, or checked on arrival
		hop = top.URI
		e.say("via", "%s (Route)", hop)
	} else if invitation.NextHop.Host != "" {
		hop = invitation.NextHop
		e.say("via", "%s (sip.next_hop)", hop)
	}
	servers, err := e.resolver.Locate(ctx, hop)
	if err == nil && to.PastOwnRoute != nil {
		if servers = slices.DeleteFunc(slices.Clone(servers), e.isOurServer); len(servers) == 0 {
			e.say("then", "that Route leads to this server, and is passed over")
			return e.follow(ctx, to.PastOwnRoute())
		}
	}
	e.list(servers)
	if invitation.Fallback.Host == "" || invitation.Fallback == hop {
		return err
	}
	e.say("then", "%s (sip.next_hop)", invitation.Fallback)
	servers, last := e.resolver.Locate(ctx, invitation.Fallback)
	e.list(servers)
	if last != nil && err != nil {
		return errors.Join(err, last)
	}
	return nil
}

func (e explanation) isOurServer(server transport.Endpoint) bool {
	uri, _ := sipmsg.ParseURI("sip:" + server.Addr.String()) // an address always parses
	return e.isOurs(uri)
}

func (e explanation) list(servers []transport.Endpoint) {
	for i, server := range servers {
		var certificate string
		if server.Name != "" {
			certificate = ", with a certificate for " + server.Name
		}
		e.say(fmt.Sprint("try ", i+1), "%s %s%s", server.Protocol, server.Addr, certificate)
	}
}
