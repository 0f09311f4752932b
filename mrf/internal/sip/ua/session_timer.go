package ua

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// minSessionInterval is the floor of RFC 4028 section 4.
const minSessionInterval = 90 * time.Second

// SessionPolicy bounds the session timer (RFC 4028).
type SessionPolicy struct {
	Interval time.Duration // what we ask for when the peer asks for nothing
	Min      time.Duration
}

// sessionTerms are the outcome of one INVITE or UPDATE. A zero interval means no timer.
type sessionTerms struct {
	interval     time.Duration
	weRefresh    bool
	peerSupports bool
	peerMin      time.Duration
}

// seconds reads a header that begins with delta-seconds; it gives 0 if there is none.
func seconds(headers sipmsg.Headers, name string) (time.Duration, sipmsg.Params) {
	text, params := sipmsg.CutParams(headers.Get(name))
	if text == "" {
		return 0, params // spares ParseUint the making of an error
	}
	number, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return 0, params
	}
	return time.Duration(number) * time.Second, params
}

func secondsHeader(name string, value time.Duration, params string) sipmsg.Header {
	return sipmsg.Header{Name: name, Value: strconv.FormatInt(int64(value/time.Second), 10) + params}
}

// grant decides the terms for a peer's request (RFC 4028 section 9). It asks for the call's
// handling only before a refusal.
func (p SessionPolicy) grant(headers sipmsg.Headers, handling func() Handling) (terms sessionTerms, refusal sipmsg.Reply, ok bool) {
	asked, params := seconds(headers, "Session-Expires")
	terms.peerMin, _ = seconds(headers, "Min-SE")
	terms.peerSupports = headers.Supports(optionTimer)
	switch {
	case asked == 0:
		terms.interval, terms.weRefresh = max(p.Interval, terms.peerMin), true
	case asked < p.Min && terms.peerSupports && handling() != Emergency:
		return terms, sipmsg.ReplyWith(sipmsg.IntervalTooSmall, secondsHeader("Min-SE", p.Min, "")), false
	default:
		terms.interval = max(asked, minSessionInterval)
		terms.weRefresh = !terms.peerSupports || strings.EqualFold(params.Get("refresher"), "uas")
	}
	return terms, sipmsg.Reply{}, true
}

func (t sessionTerms) responseHeaders() sipmsg.Headers {
	refresher := ";refresher=uac"
	if t.weRefresh {
		refresher = ";refresher=uas"
	}
	headers := sipmsg.Headers{secondsHeader("Session-Expires", t.interval, refresher)}
	if t.peerSupports {
		headers.Add("Require", optionTimer)
	}
	return headers
}

// termsOfResponse reads the 2xx to a request of ours (RFC 4028 section 7.2).
func termsOfResponse(headers sipmsg.Headers) sessionTerms {
	interval, params := seconds(headers, "Session-Expires")
	if interval == 0 {
		return sessionTerms{}
	}
	return sessionTerms{interval: max(interval, minSessionInterval), weRefresh: !strings.EqualFold(params.Get("refresher"), "uas")}
}

// sessionTimer is a dialog's refresh and expiry.
type sessionTimer struct {
	terms           sessionTerms
	refresh, expiry *loop.Timer
}

func (s *sessionTimer) stop() {
	s.refresh.Stop()
	s.expiry.Stop()
}

// raiseMinimum takes the Min-SE of a 422, and reports whether a retry would ask for more.
func (s *sessionTimer) raiseMinimum(headers sipmsg.Headers) bool {
	minimum, _ := seconds(headers, "Min-SE")
	raised := minimum > s.terms.peerMin
	s.terms.peerMin = max(s.terms.peerMin, minimum)
	return raised
}

// requestHeaders keep the present refresher (RFC 4028 section 7.4).
func (s *sessionTimer) requestHeaders(policy SessionPolicy) sipmsg.Headers {
	var refresher string
	switch {
	case s.terms.interval == 0:
	case s.terms.weRefresh:
		refresher = ";refresher=uac"
	default:
		refresher = ";refresher=uas"
	}
	interval := max(cmp.Or(s.terms.interval, policy.Interval), s.terms.peerMin)
	minimum := max(min(policy.Min, interval), s.terms.peerMin)
	return sipmsg.Headers{secondsHeader("Session-Expires", interval, refresher), secondsHeader("Min-SE", minimum, "")}
}

// restartSession follows the 2xx of any INVITE or UPDATE (RFC 4028 section 10).
func (d *Dialog) restartSession(terms sessionTerms) {
	s := &d.session
	s.stop()
	terms.peerMin = max(terms.peerMin, s.terms.peerMin)
	if s.terms = terms; terms.interval == 0 {
		return
	}
	lifetime := terms.interval
	if terms.weRefresh {
		s.refresh = d.leg.loop.After(terms.interval/2, d.refreshSession)
	} else {
		lifetime -= min(32*time.Second, terms.interval/3)
	}
	s.expiry = d.leg.loop.After(lifetime, func() {
		if !d.isRingingAgain() {
			d.expireSession()
			return
		}
		// A refresher that has no UPDATE must wait for the end of the re-INVITE.
		s.expiry = d.leg.loop.After(maxReinviteTime+2*timeout, d.expireSession)
	})
}

// isRingingAgain reports a re-INVITE that may be waiting for a user.
func (d *Dialog) isRingingAgain() bool {
	return d.incomingReinvite != nil || d.outgoingReinvite != nil && d.outgoingReinvite.progress != nil
}

// expireSession spares an emergency call whose peer has missed its refresh, but still knows the dialog.
func (d *Dialog) expireSession() {
	if d.leg.handling != Emergency {
		d.leg.role.abort(d, SessionExpired)
		return
	}
	d.probe(func() {
		if d.state != terminated && !d.session.expiry.Pending() {
			d.restartSession(d.session.terms)
		}
	})
}

func (d *Dialog) refreshSession() {
	retry := func(delay time.Duration) {
		if d.state != terminated && d.session.terms.weRefresh && !d.session.refresh.Pending() {
			d.session.refresh = d.leg.loop.After(delay, d.refreshSession)
		}
	}
	if !d.CanOffer() && (!d.peerAllowsUpdate || !d.isRingingAgain()) {
		retry(time.Second)
		return
	}
	method, content := sipmsg.Update, sipmsg.Content{}
	if !d.peerAllowsUpdate {
		method, content = sipmsg.Invite, sipmsg.WithSDP(d.localSDP)
	}
	d.changeSession(method, content, func(result Result) {
		switch result.Status {
		case sipmsg.RequestPending:
			retry(d.GlareDelay())
		case sipmsg.IntervalTooSmall:
			retry(time.Second)
		case sipmsg.MethodNotAllowed, sipmsg.NotImplemented:
			d.peerAllowsUpdate = false
			retry(time.Second)
		default:
			if !result.Status.IsSuccess() {
				retry(d.session.terms.interval / 8)
			} else if method == sipmsg.Invite && d.state != terminated {
				d.leg.handler.Answered(d)
			}
		}
	})
}
