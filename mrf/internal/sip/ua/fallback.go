package ua

import (
	"slices"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

const (
	// maxWaitBeforeFallback is for all the first hop's look-ups together. With the 0.5 s for which
	// a large INVITE may try TCP, an emergency call leaves within 2 s.
	maxWaitBeforeFallback = 1400 * time.Millisecond
	// maxAttemptsBeforeFallback keeps a long list of dead servers from delaying the fallback.
	maxAttemptsBeforeFallback = 3
)

// fallbackState is when the invitation's Fallback is to be taken, or how it was.
type fallbackState uint8

const (
	fallbackAfterLookUps      fallbackState = iota // once the first hop has no more to offer
	fallbackAfterKnownServers                      // without waiting for its look-ups
	fallbackNext                                   // before its other servers
	fallbackTakenEarly                             // while its look-ups went on
	fallbackTaken
)

func (s fallbackState) isTaken() bool { return s >= fallbackTakenEarly }

func (inv *Invitation) fallbackHop() sipmsg.URI { return securedFor(inv.Target, inv.Fallback) }

func (out *Outgoing) hasFallback() bool {
	inv := &out.invitation
	return inv.Fallback.Host != "" && !out.servers.fallback.isTaken() &&
		(transport.AsksForTLS(inv.fallbackHop()) || !transport.AsksForTLS(inv.firstHop()))
}

func (out *Outgoing) limitWaitForFirstHop() {
	if out.invitation.Fallback.Host == "" {
		return
	}
	s := &out.servers
	s.timer = out.loop.After(maxWaitBeforeFallback, func() {
		s.fallback = max(s.fallback, fallbackAfterKnownServers)
		out.advance()
	})
}

func (out *Outgoing) fallbackIsDue() bool {
	switch s := &out.servers; {
	case !out.hasFallback():
		return false
	case len(s.untried) > 0:
		return s.fallback == fallbackNext || out.seq >= maxAttemptsBeforeFallback
	default:
		return s.fallback != fallbackAfterLookUps || s.searches == 0
	}
}

// locateFallback puts its servers before any that remain. If it was taken early and has none,
// it gets a second chance once the first hop has had its own.
func (out *Outgoing) locateFallback() {
	s := &out.servers
	s.timer.Stop()
	if s.fallback = fallbackTaken; s.searches > 0 {
		s.fallback = fallbackTakenEarly
	}
	found := 0
	out.search(out.invitation.fallbackHop(), func(flows []transport.Flow) {
		s.untried = slices.Insert(s.untried, min(found, len(s.untried)), flows...)
		found += len(flows)
	}, func(err error) {
		if err != nil && s.fallback == fallbackTakenEarly {
			s.fallback = fallbackAfterLookUps
		}
		out.endSearch(err)
	})
}

// turnToAnotherWay follows a refusal: to the fallback, or to the first hop that it overtook.
func (out *Outgoing) turnToAnotherWay(refused *attempt) bool {
	if !out.hasFallback() {
		return out.servers.fallback == fallbackTakenEarly
	}
	fallback := out.invitation.Fallback
	if addr, numeric := fallback.Addr(); numeric && transport.EndpointAt(fallback, addr).Addr == refused.flow.Remote {
		return false // it has just spoken
	}
	out.servers.fallback = fallbackNext
	return true
}

// notGotThrough are the failures below 500 that may speak only of the way that an INVITE took.
var notGotThrough = []sipmsg.Status{sipmsg.Forbidden, sipmsg.NotFound, sipmsg.RequestTimeout, sipmsg.TemporarilyUnavailable, sipmsg.LoopDetected}

// anotherWayMayDo reports whether a failure is worth the invitation's Fallback. The callee's own
// word is not, nor what the caller can put right. Nor is 483: each pass of a loop would try twice.
func (out *Outgoing) anotherWayMayDo(status sipmsg.Status) bool {
	if status/100 == 5 {
		return status != sipmsg.PreconditionFailure
	}
	// A phone may not follow a redirection, where a proxy will. A 380 is meant for the phone.
	redirected := status.IsRedirection() && status != sipmsg.AlternativeService
	return len(out.dialogs) == 0 && (redirected || slices.Contains(notGotThrough, status))
}
