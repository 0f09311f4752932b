package splice

import (
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// Offered handles an offer that the party made.
func (p *Party) Offered(offer *ua.Offer) {
	peer := p.peer
	switch {
	case !offer.IsRequest():
		p.offer = offer // whom it goes to is decided when its response is handled
	case peer == nil:
		p.answerAs(offer, p.Dialog.LocalSDP())
	case peer.media != nil:
		p.answerFromMedia(offer)
	case peer.Dialog.CanOffer() && !peer.busy && (offer.Body.SDP != nil || peer.Dialog.IsConfirmed()):
		p.relayOffer(offer)
	case offer.Method != sipmsg.Prack && (peer.busy || peer.Dialog.IsNegotiating()):
		offer.Reject(sipmsg.Reply{Status: sipmsg.RequestPending}) // glare, seen across the two legs
	default:
		// The peer is told when it can be: after its PRACK, or after the answer.
		p.answerAs(offer, p.Dialog.LocalSDP())
	}
}

func (p *Party) answerFromMedia(offer *ua.Offer) {
	description, err := p.peer.media.Describe(offer.Body.SDP)
	if err != nil {
		offer.Reject(sipmsg.Refusal(sipmsg.NotAcceptableHere, err.Error()))
		return
	}
	p.holds, p.stale = p.peer, false
	p.accept(offer, p.content(nil, sipmsg.Body{SDP: description}))
}

func (p *Party) relayOffer(offer *ua.Offer) {
	peer := p.peer
	method := peer.Dialog.OfferMethod()
	if offer.Method == sipmsg.Update && peer.Dialog.AllowsUpdate() {
		method = sipmsg.Update
	}
	peer.busy = true
	peer.offerTo(method, peer.content(offer.Message, offer.Body), func(result ua.Result) {
		peer.busy = false
		if result.Status.IsSuccess() && result.Body.SDP != nil {
			peer.offer = result.Offer
			p.holds, p.stale, peer.holds, peer.stale = peer, false, p, false
			p.accept(offer, p.content(result.Message, result.Body))
		} else {
			offer.Reject(p.relayedFailure(result))
		}
		p.session.owner.Negotiated()
	})
}

// relayedFailure hides the failures that concern only the leg on which they happened.
func (p *Party) relayedFailure(result ua.Result) sipmsg.Reply {
	switch result.Status {
	case sipmsg.IntervalTooSmall, sipmsg.RequestTimeout, sipmsg.DoesNotExist, sipmsg.ServiceUnavailable, sipmsg.OK:
		return sipmsg.Refusal(sipmsg.ServerError, "the other party's leg failed with "+result.Summary())
	default:
		return sipmsg.Reply{Status: result.Status, Phrase: result.Phrase, Content: p.content(result.Message, sipmsg.Body{Other: result.Body.Other})}
	}
}

// Requested passes on a request of the party's that has no offer, such as INFO or a refresh.
func (p *Party) Requested(req *ua.Request) {
	peer := p.peer
	reachable := peer != nil && peer.Dialog != nil && !peer.Dialog.IsOver()
	// An UPDATE must not cross another on the far leg (RFC 3311 section 5.2).
	if !reachable || req.Method == sipmsg.Update && (!peer.Dialog.IsConfirmed() || !peer.Dialog.AllowsUpdate() || !peer.Dialog.CanOffer()) {
		req.RespondByDefault()
		return
	}
	peer.Dialog.Send(req.Method, peer.content(req.Message, req.Body), func(result ua.Result) {
		switch {
		case result.Status.IsSuccess():
			req.Respond(sipmsg.Reply{Status: result.Status, Phrase: result.Phrase, Content: p.content(result.Message, result.Body)})
		case req.Method == sipmsg.Update:
			req.RespondByDefault() // this leg's session is alive, whatever the other's timer says
		default:
			req.Respond(p.relayedFailure(result))
		}
	})
}
