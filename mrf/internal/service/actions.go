package service

import (
	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// act starts a rule's action.
func (c *call) act(rule *config.Rule) *refusal {
	c.rule, c.service = rule.Name, rule.Action()
	var names []string
	for _, use := range rule.Prompts() {
		names = append(names, use.Name)
	}
	return c.afterFetching(func() *refusal { return c.perform(rule) }, names...)
}

func (c *call) perform(rule *config.Rule) *refusal {
	switch {
	case rule.Announce != nil:
		s := selection{locale: rule.Announce.Locale}
		copy(s.variables[:], rule.Announce.Params)
		return c.announce(rule.Announce, s)
	case rule.AlternativeService != nil:
		return alternativeService(rule.AlternativeService)
	case rule.Reject != nil:
		return &refusal{Rejected, failure(sipmsg.Status(rule.Reject.Status), ims.Q850(rule.Reject.Q850))}
	}
	// The other actions put the call through.
	if refusal := c.checkHops(); refusal != nil {
		return refusal
	}
	switch {
	case rule.Emergency != nil:
		return c.emergency(rule.Emergency)
	case rule.Forward != nil:
		return c.forward(rule.Forward)
	case rule.Translate != nil:
		return c.translate(rule.Translate)
	case rule.Assist != nil:
		return c.assist(rule.Assist)
	}
	return c.newRelay(*rule.Ringback, criteria.Always).passOn()
}

// relayUntouched sends on a call that no rule takes.
func (c *call) relayUntouched() *refusal {
	c.service = "relay"
	if refusal := c.checkHops(); refusal != nil {
		return refusal
	}
	return c.newSilentRelay().passOn()
}

// passOn sends the call to the party that was dialled.
func (r *relay) passOn() *refusal {
	invitation, refusal := r.onwardInvitation(r.dialled, false)
	if refusal == nil {
		r.dial(invitation)
	}
	return refusal
}

// translate sends a service number to its real destination (RFC 8119).
func (c *call) translate(rule *config.Translate) *refusal {
	r := c.newRelay(rule.Onward, criteria.WhenSilent)
	target, direct := c.destination(rule.To, c.dialled, c.isOurs)
	history := c.historySoFar().Retargeted(ims.Retarget{To: target, Cause: ims.Translation})
	invitation, refusal := r.retargetedInvitation(history, direct)
	if refusal == nil {
		r.putThrough(invitation, rule.Guidance, rule.Invite)
	}
	return refusal
}
