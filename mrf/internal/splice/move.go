package splice

import (
	"strconv"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// maxAttempts ends the exchange of two peers whose every answer differs from their last.
const maxAttempts = 8

// Step makes the offers and answers that have become due and possible.
func (s *Session) Step() {
	for _, p := range s.parties {
		switch {
		case p.Dialog.IsOver():
		case p.offer != nil && p.peer == nil:
			p.answerAlone()
		case p.needsOffer() && p.canOffer():
			p.sendOffer()
		case p.IsSettled() && (p.peer == nil || p.peer.IsSettled()):
			p.attempts = 0
		}
	}
}

func (p *Party) needsOffer() bool {
	return p.peer != nil && p.holds != nil && (p.stale || p.holds != p.peer) && p.peer.HasDescription()
}

func (p *Party) canOffer() bool {
	return !p.busy && !p.peer.busy && !p.retry.Pending() && p.Dialog.CanOffer() && (!p.refusedEarly || p.Dialog.IsConfirmed())
}

// answerAlone answers, in the caller's name, an offer of a party that the caller is not to hear yet.
func (p *Party) answerAlone() {
	if caller := p.session.owner.CallerSDP(); caller != nil {
		offer := p.offer
		p.offer = nil
		p.answerAs(offer, caller)
	}
}

// answerAs answers an offer from the description of someone who cannot be asked just now.
func (p *Party) answerAs(offer *ua.Offer, description []byte) {
	if offer.Body.SDP != nil {
		var err error
		if description, err = sdp.AnswerAs(description, offer.Body.SDP); err != nil {
			offer.Reject(sipmsg.Refusal(sipmsg.NotAcceptableHere, err.Error()))
			return
		}
	}
	p.accept(offer, p.content(nil, sipmsg.Body{SDP: description}))
	p.Refresh()
}

func (p *Party) content(relayed *ua.Message, body sipmsg.Body) sipmsg.Content {
	return sipmsg.Content{Headers: p.session.owner.HeadersFor(p, relayed), Body: body}
}

// offerTo sends the party an offer, or a request for one.
func (p *Party) offerTo(method sipmsg.Method, content sipmsg.Content, done func(ua.Result)) {
	content.Body.SDP = sdp.KeepStreams(content.Body.SDP, p.Dialog.LocalSDP())
	p.Dialog.Send(method, content, done)
}

// accept answers the party's offer, or gives the one that it asked for.
func (p *Party) accept(offer *ua.Offer, content sipmsg.Content) {
	if offer.Body.SDP == nil {
		content.Body.SDP = sdp.KeepStreams(content.Body.SDP, p.Dialog.LocalSDP())
	} else {
		content.Body.SDP = sdp.MatchStreams(content.Body.SDP, offer.Body.SDP)
	}
	offer.Accept(content)
}

func (p *Party) sendOffer() {
	owner, source := p.session.owner, p.peer
	if p.attempts++; p.attempts > maxAttempts {
		owner.MediaFailed("the parties keep changing their answers")
		return
	}
	if source.media != nil {
		source.media.Avoid(p.Dialog.LocalSDP()) // the dialog may have carried another source's offer
	}
	wasEarly, wasStale := p.Dialog.IsEarly(), p.stale
	p.busy, p.stale = true, false
	p.offerTo(p.Dialog.OfferMethod(), p.content(nil, sipmsg.Body{SDP: source.describe(nil)}), func(result ua.Result) {
		p.busy = false
		if p.Dialog.IsOver() {
			return
		}
		if result.Status.IsSuccess() {
			p.holds = source
			p.Answered()
			owner.Negotiated()
			return
		}
		p.stale = p.stale || wasStale
		if delay, passing := p.retryDelay(result); passing {
			p.retry = p.session.loop.After(delay, owner.Negotiated)
		} else if wasEarly {
			p.refusedEarly = true // it is asked again once the call is answered
		} else {
			owner.MediaFailed("the new media was refused with " + result.Summary())
		}
		owner.Negotiated()
	})
}

// retryDelay tells a collision of offers (RFC 3261 section 14, RFC 3311 section 5.2) from a refusal.
func (p *Party) retryDelay(result ua.Result) (delay time.Duration, passing bool) {
	const maxRetryAfter = 10
	if result.Status == sipmsg.RequestPending {
		return p.Dialog.GlareDelay(), true
	}
	if result.Status == sipmsg.IntervalTooSmall {
		return 0, true
	}
	text, _ := sipmsg.CutParams(result.Headers.Get("Retry-After"))
	seconds, err := strconv.ParseUint(text, 10, 8)
	return time.Duration(seconds) * time.Second, result.Status == sipmsg.ServerError && err == nil && seconds <= maxRetryAfter
}
