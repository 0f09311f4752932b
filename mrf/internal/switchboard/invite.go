package switchboard

import (
	"github.com/ims-mrf/mrf/mrf/internal/admit"
	"github.com/ims-mrf/mrf/mrf/internal/app/assist"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// overloadRefusal runs in the read loop, before the INVITE is parsed.
func (s *Switchboard) overloadRefusal(backlog transport.Backlog) (stack.Refusal, bool) {
	if reason := s.gate.Shed(s.parts.Load().Processor, backlog); reason != admit.Admitted {
		return reason.Refusal(), true
	}
	return stack.Refusal{}, false
}

// screen runs in the read loop, before any state is made. OPTIONS fails only for a drain:
// a node that is taken out for being full would get no emergency calls either.
func (s *Switchboard) screen(req *transaction.Received) (stack.Refusal, bool) {
	reason := admit.Admitted
	if req.Method == sipmsg.Invite {
		reason = s.gate.Screen(s.Calls.Active(), s.parts.Load(), func() route.Urgency { return s.urgencyOf(req) })
	} else if s.gate.IsDraining() {
		reason = admit.Draining
	}
	if reason == admit.Admitted {
		return stack.Refusal{}, true
	}
	return reason.Refusal(), false
}

func (s *Switchboard) urgencyOf(invite *transaction.Received) route.Urgency {
	return s.planOf(invite).Urgency
}

func (s *Switchboard) planOf(invite *transaction.Received) route.Plan {
	req, _ := s.requestOf(invite)
	return s.settings.Load().Routes.Plan(req)
}

func handlingOf(plan *route.Plan) ua.Handling {
	switch {
	case plan.Urgency == route.Emergency:
		return ua.Emergency
	case plan.PutsThrough() || plan.Candidates != nil:
		return ua.Relayed
	}
	return ua.Served
}

// requestOf also returns the assisted call of which the INVITE is a second pass, if it is one.
func (s *Switchboard) requestOf(invite *transaction.Received) (route.Request, *assist.Call) {
	req, firstPass := s.settings.Load().RequestOf(invite), s.assisted.Find(invite)
	req.SecondPass = firstPass != nil
	return req, firstPass
}

// serve is the first event in the loop of each call.
func (s *Switchboard) serve(in *ua.Incoming) {
	settings, invite := s.settings.Load(), in.Request.Received
	c := call.New(settings, in)
	req, firstPass := s.requestOf(invite)
	plan := settings.Routes.Plan(req)
	in.SetHandling(handlingOf(&plan))

	load, reason := s.parts.Load(), admit.Admitted
	hasRoom := func(active int) bool {
		reason = s.gate.Confirm(active, load, plan.Urgency)
		return reason == admit.Admitted
	}
	if !c.Enter(&plan, hasRoom) {
		in.End(reason.Refusal().Reply)
		s.reportRefusal(invite, reason.Refusal())
		return
	}
	if plan.SecondPass {
		firstPass.CameAgain(req.URI)
	}
	if plan.Candidates != nil {
		s.startWithProfile(c, req, plan)
	} else {
		s.start(c, &plan)
	}
}

func (s *Switchboard) start(c *call.Call, plan *route.Plan) {
	if plan.Rule != nil {
		s.parts.RuleCalls.Add(plan.Rule)
	}
	c.Start(plan, s.services.app(plan.Service))
}
