package ua

import (
	"context"
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// servers is where an INVITE may yet go (RFC 3263 section 4.3). Look-ups add to it while
// attempts are made.
type servers struct {
	untried  []transport.Flow
	searches int // in progress
	fallback fallbackState
	timer    *loop.Timer // for maxWaitBeforeFallback
	// left are the attempts that were given up for their silence.
	left []*attempt
	// failure is that of the last attempt, or else of the last look-up.
	failure *transaction.Received
}

// prepare runs the invitation's look-up outside the loop, on a copy, and then locates its first hop.
func (out *Outgoing) prepare() {
	s, invitation := &out.servers, out.invitation
	if invitation.Prepare == nil {
		out.locateFirstHop()
		return
	}
	s.searches++
	out.loop.Await(func() error {
		ctx, cancel := context.WithTimeout(out.lookUps, stack.LookUpTimeout)
		defer cancel()
		return invitation.Prepare(ctx, &invitation)
	}, func(err error) {
		if err == nil && !out.over && out.answered == nil {
			out.invitation = invitation
			out.locateFirstHop()
		}
		out.endSearch(err)
	})
}

func (inv *Invitation) firstHop() sipmsg.URI {
	if len(inv.Routes) == 0 && inv.NextHop.Host != "" {
		return securedFor(inv.Target, inv.NextHop)
	}
	_, _, hop := address(inv.Target, inv.Routes)
	return hop
}

func (out *Outgoing) locateFirstHop() {
	s, hop := &out.servers, out.invitation.firstHop()
	if hop == out.invitation.fallbackHop() {
		if s.fallback.isTaken() {
			return
		}
		s.fallback = fallbackTaken
	}
	limit, taken := maxAttempts, 0
	if out.hasFallback() {
		limit-- // the last attempt is the fallback's
	}
	out.search(hop, func(flows []transport.Flow) {
		flows = out.withoutOurselves(flows)
		flows = flows[:min(len(flows), limit-taken)]
		s.untried, taken = append(s.untried, flows...), taken+len(flows)
	}, func(err error) {
		if err == nil && taken == 0 {
			out.passOwnRoute()
		} else {
			out.endSearch(err)
		}
	})
}

func (out *Outgoing) search(hop sipmsg.URI, add func([]transport.Flow), ended func(error)) {
	out.servers.searches++
	out.agent.stack.Locate(out.lookUps, out.loop, stack.Search{
		URI: hop, Urgent: out.handling == Emergency, Ended: ended,
		Found: func(flows []transport.Flow) {
			add(flows)
			out.advance()
		},
	})
}

func (out *Outgoing) endSearch(err error) {
	if out.servers.searches--; err != nil && out.seq == 0 {
		out.servers.failure = unreachable(err)
	}
	out.advance()
}

func (out *Outgoing) needsServer() bool {
	return !out.over && (out.attempt == nil || out.attempt.state == silent)
}

// advance sends the INVITE on if it needs another server, and fails it if none can come.
func (out *Outgoing) advance() {
	s, mayTry := &out.servers, func() bool { return out.needsServer() && out.seq < maxAttempts }
	if mayTry() && out.fallbackIsDue() {
		out.locateFallback()
	}
	switch {
	case mayTry() && len(s.untried) > 0:
		if out.attempt != nil {
			out.reportDown(out.attempt)
			s.left = append(s.left, out.attempt)
		}
		next := s.untried[0]
		s.untried = s.untried[1:]
		out.sendInvite(next)
	case out.over || out.attempt != nil || mayTry() && s.searches > 0:
	default:
		out.giveUp()
	}
}

// giveUp lets an emergency call wait for a silent server after all, if the others cannot be reached.
func (out *Outgoing) giveUp() {
	s := &out.servers
	i := slices.IndexFunc(s.left, func(try *attempt) bool { return try.state == silent })
	if i >= 0 && out.handling == Emergency && s.failure.Err != nil {
		out.attempt = s.left[i]
		return
	}
	out.fail(s.failure)
}

// takeBack gives an emergency call to a server that wakes before the one for which it was left.
func (out *Outgoing) takeBack(try *attempt) {
	present := out.attempt
	if out.handling != Emergency || out.over || try.state != silent || try == present || present != nil && !present.hasNoResponse() {
		return
	}
	if present != nil {
		present.timer.Stop()
		present.state, out.servers.left = silent, append(out.servers.left, present)
	}
	out.attempt = try
	out.keepConnection(try.sized)
}
