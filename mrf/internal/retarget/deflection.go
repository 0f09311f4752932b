package retarget

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/b2bua"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// maxTargets bounds the Contacts that one call tries, whatever responses they come in.
const maxTargets = 8

// deflection follows a callee's 3xx (RFC 3261 section 8.1.3.4) as a diversion by that callee
// (3GPP TS 24.604 section 4.5.2.6). It stands between the relay and the app's supervisor.
type deflection struct {
	retargeter *Retargeter
	// app hears of no callee that a deflection led to.
	app b2bua.Supervisor

	waiting []target // the best first
	tried   int
}

// target is a Contact that may be called.
type target struct {
	to    *route.Destination
	from  party
	cause ims.Cause
}

func newDeflection(r *Retargeter, app b2bua.Supervisor) *deflection {
	if app == nil {
		app = b2bua.Unsupervised{}
	}
	return &deflection{retargeter: r, app: app}
}

func (d *deflection) Invited(out *ua.Outgoing) {
	if d.tried == 0 {
		d.app.Invited(out)
	}
}

func (d *deflection) Responded(res *ua.Message) {
	if res.Status == sipmsg.Ringing {
		d.retargeter.callee.alerted = true
	}
	if d.tried == 0 {
		d.app.Responded(res)
	}
}

func (d *deflection) Failed(res *ua.Message) (handled bool) {
	if d.tried == 0 && d.app.Failed(res) {
		return true
	}
	// A 380 is for the phone to act on, and a 6xx ends the search (RFC 3261 section 16.7).
	if res.Status == sipmsg.AlternativeService || res.Status >= sipmsg.BusyEverywhere {
		return false
	}
	var notFollowed *refusal.Error
	if res.Status.IsRedirection() {
		notFollowed = d.addTargets(res)
	}
	switch {
	case len(d.waiting) > 0:
		d.tryNext(res, notFollowed == nil && res.Status.IsRedirection())
	case notFollowed != nil:
		d.retargeter.Relay.Fail(notFollowed)
	default:
		return false
	}
	return true
}

func (d *deflection) Release() { d.app.Release() }

// addTargets puts a redirection's Contacts before any others, or says why none of them will do.
func (d *deflection) addTargets(res *ua.Message) *refusal.Error {
	r, cause := d.retargeter, ims.DeflectedAtOnce
	if r.callee.alerted {
		cause = ims.DeflectedWhileAlerting
	}
	switch refused := r.checkDiverter(cause); {
	case res.Status == sipmsg.UseProxy: // its Contact is no party, and would see all of the call
		return route.NotFollowed("it names a proxy")
	case refused != nil:
		return refused
	case d.tried == maxTargets:
		return tooManyDiversions(cause)
	}
	var targets []target
	var firstRefusal *refusal.Error
	for _, contact := range bestContacts(res.Headers) {
		to := d.wayTo(contact.URI, res)
		isListed := func(t target) bool { return d.isSameTarget(t.to.Target, to.Target) }
		if refused := cmp.Or(to.Err, d.checkTarget(to)); refused != nil {
			firstRefusal = cmp.Or(firstRefusal, refused)
		} else if !slices.ContainsFunc(targets, isListed) {
			d.waiting = slices.DeleteFunc(d.waiting, isListed)
			targets = append(targets, target{to, r.callee, cause})
		}
	}
	if targets == nil {
		return cmp.Or(firstRefusal, route.NotFollowed("it names no target"))
	}
	d.waiting = append(targets, d.waiting...)
	d.waiting = d.waiting[:min(len(d.waiting), maxTargets-d.tried)]
	return nil
}

func (d *deflection) wayTo(contact sipmsg.URI, res *ua.Message) *route.Destination {
	c := d.retargeter.call
	return c.Env.Routes.Redirected(c.Env.RequestOf(c.Caller.Request.Received), contact, route.Redirector{
		URI: d.retargeter.callee.uri, Addr: res.Flow.Remote.Addr(), Trusted: c.Env.Trusts(res.Flow),
	})
}

// checkTarget also keeps a target from being called twice (RFC 3261 section 8.1.3.4).
func (d *deflection) checkTarget(to *route.Destination) *refusal.Error {
	r := d.retargeter
	if d.isSameTarget(r.callee.uri, to.Target) || slices.ContainsFunc(r.history, func(entry sipmsg.Address) bool { return d.isSameTarget(entry.URI, to.Target) }) {
		return refusal.New(callinfo.Loop, sipmsg.LoopDetected, "the call has been to that target already")
	}
	return r.checkTarget(to)
}

// isSameTarget lets a redirect server give the same number another host, or a routing number (RFC 4694).
func (d *deflection) isSameTarget(a, b sipmsg.URI) bool {
	sameUser := a.User == b.User || d.retargeter.call.Env.Numbers.SameParty(a, b)
	return sameUser && strings.EqualFold(a.Host, b.Host) && a.Port == b.Port && number.Params(a).Get("rn") == number.Params(b).Get("rn")
}

// tryNext follows a failure. isNews is false if the caller knows of this deflection already.
func (d *deflection) tryNext(failure *ua.Message, isNews bool) {
	r, next := d.retargeter, d.waiting[0]
	d.waiting, d.tried = d.waiting[1:], d.tried+1
	r.Relay.AbandonCallee(sipmsg.Content{})
	why := ims.Retarget{Cause: next.cause, Failure: failure.Status, Q850: ims.Q850Of(failure.Headers)}
	r.call.FailIf(r.divert(next.to, next.from, why, isNews && r.policy.Notify))
}

// bestContacts goes by falling q, and otherwise keeps their order.
func bestContacts(headers sipmsg.Headers) (contacts []sipmsg.Address) {
	for value := range headers.Values("Contact") {
		if contact, err := sipmsg.ParseAddress(value); err == nil {
			contacts = append(contacts, contact)
		}
	}
	slices.SortStableFunc(contacts, func(a, b sipmsg.Address) int { return cmp.Compare(preference(b), preference(a)) })
	return contacts[:min(len(contacts), maxTargets)]
}

func preference(contact sipmsg.Address) float64 {
	if q, err := strconv.ParseFloat(contact.Params.Get("q"), 64); err == nil && q >= 0 && q < 1 {
		return q
	}
	return 1
}
