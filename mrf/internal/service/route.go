package service

import (
	"cmp"
	"net/netip"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// namedServices are chosen by the user part of a URI (RFC 4240 section 2).
var namedServices = map[string]func(*call, *uriParams) *refusal{
	"annc": (*call).announceByURI,
	"rbt":  (*call).ringByURI,
}

// route starts the call's service. Emergency calls come first; then the service that a URI
// names, or else the first rule's, or else a plain relay along the Routes.
func (c *call) route() *refusal {
	switch req := c.in.Request; {
	case ims.IsEmergency(req.URI):
		return c.relayUrgent(serviceEmergency)
	case ims.IsCallback(req.Headers):
		return c.relayUrgent(serviceCallback)
	case c.rules.IsAnsweringPoint(c.dialled): // it is reached only as an emergency call
		return &refusal{Rejected, failure(sipmsg.NotFound, ims.UnallocatedNumber)}
	}
	ownRoute := c.ownRoute()
	for _, uri := range [...]sipmsg.URI{ownRoute, c.dialled} {
		name := number.User(uri)
		if start, named := namedServices[name]; named && uri.IsSIP() {
			c.service = name
			return start(c, newURIParams(uri))
		}
	}

	// After a diversion the S-CSCF may invoke us again, for the same subscriber (RFC 8498).
	headers := c.in.Request.Headers
	_, served := sipmsg.CutParams(headers.Get(ims.ServedUserHeader))
	diverted := served.Has("orig-cdiv") || ownRoute.Params.Has("orig-cdiv")
	secondPass, passedOver := c.isSecondPass(), false
	rule := c.matchRule(c.dialled, headers, func(rule *config.Rule) bool {
		usable := (rule.Forward == nil || !diverted) && (rule.Assist == nil || !secondPass)
		passedOver = passedOver || !usable
		return usable
	})
	if rule != nil {
		return c.act(rule)
	}
	if len(c.remainingRoutes()) > 0 || passedOver || secondPass {
		return c.relayUntouched()
	}

	switch name := number.User(c.dialled); {
	case c.dialled.Scheme == "tel" || number.Is(name):
		return &refusal{NoService, failure(sipmsg.NotFound, ims.UnallocatedNumber)}
	case name == "conf" || name == "conf=": // RFC 4240 section 5
		return &refusal{NoService, sipmsg.Refusal(sipmsg.NotFound, "no conference was named")}
	}
	return &refusal{NoService, sipmsg.Refusal(sipmsg.NotAcceptableHere, "no such service; there are annc and rbt")}
}

// matchRule returns the first usable rule, but lets no ordinary rule bar an emergency number
// that is written out in full. A pattern keeps its place, so that it can have exceptions.
func (s *settings) matchRule(dialled sipmsg.URI, headers sipmsg.Headers, usable func(*config.Rule) bool) *config.Rule {
	rule := s.rules.Match(dialled, headers, usable)
	if rule == nil || isUrgent(rule) || !s.rules.HasEmergencyRules() {
		return rule
	}
	return cmp.Or(s.rules.Match(dialled, headers, func(rule *config.Rule) bool {
		return isUrgent(rule) && rule.Match.Called != "" && !strings.HasSuffix(rule.Match.Called, "*")
	}), rule)
}

func anyRule(*config.Rule) bool { return true }

func isUrgent(rule *config.Rule) bool { return rule.Emergency != nil || rule.AlternativeService != nil }

// ownRoute returns the top Route if it is what brought the request here, or the zero URI.
// A host name is taken to be ours, as a loose router sends a request to its top Route;
// but a telephone number there is an answering point's.
func (c *call) ownRoute() sipmsg.URI {
	top := c.in.Request.Headers.First("Route")
	if top == "" {
		return sipmsg.URI{}
	}
	route, _ := sipmsg.ParseAddress(top) // checked on arrival
	if _, numeric := route.URI.Addr(); numeric && !c.isOurs(route.URI) || !numeric && strings.EqualFold(route.URI.Params.Get("user"), "phone") {
		return sipmsg.URI{}
	}
	return route.URI
}

// isOurs reports whether a URI has the address and port of one of our listeners.
func (c *call) isOurs(uri sipmsg.URI) bool {
	flow := c.in.Request.Flow
	addr, _ := uri.Addr()
	protocol, named := transport.ProtocolOf(uri)
	if !named {
		protocol = flow.Protocol()
	}
	return flow.IsOurs(netip.AddrPortFrom(addr, cmp.Or(uri.Port, protocol.DefaultPort())))
}
