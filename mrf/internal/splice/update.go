package splice

import (
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// relayUpdate passes on an UPDATE that has no offer. A mere refresh crosses only when that is easy,
// but one with a body, such as a new location, or with a Require has something to tell the peer.
func (p *Party) relayUpdate(req *ua.Request) {
	peer, far := p.peer, p.peer.Dialog
	hasBody, isFree := req.Body.Other != nil, far.IsConfirmed() && far.CanOffer()
	isMereRefresh := !hasBody && !req.RequiresOfFarEnd()
	switch {
	case isMereRefresh && far.AllowsUpdate() && isFree && !peer.refreshPending:
		peer.refreshPending = true
		far.Send(req.Method, peer.content(req.Message, req.Body), func(result ua.Result) {
			peer.refreshPending = false
			p.relayResponse(req, result)
		})
	// It must not cross another UPDATE on the far leg (RFC 3311 section 5.2).
	case !isMereRefresh && far.AllowsUpdate() && (isFree || !far.IsNegotiating()):
		p.relayRequest(req)
	case hasBody && isFree && !peer.offerPending:
		p.relayAsReinvite(req)
	default:
		req.RespondByDefault()
	}
}

// relayAsReinvite sends the body beside the SDP that the peer already has.
func (p *Party) relayAsReinvite(req *ua.Request) {
	peer, body := p.peer, req.Body
	body.SDP, peer.offerPending = peer.Dialog.LocalSDP(), true
	peer.offerTo(sipmsg.Invite, peer.content(req.Message, body), func(result ua.Result) {
		peer.offerPending = false
		if result.Status.IsSuccess() && !peer.Dialog.IsOver() {
			peer.Answered()
		}
		result.Message = &ua.Message{Received: result.Received, Body: result.Body.WithoutSDP()}
		p.relayResponse(req, result)
	})
}
