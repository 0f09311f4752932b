// Package splice keeps two dialogs agreed on one media session, so that RTP flows between
// their peers and not through us (RFC 3725). It passes offers across, and when a dialog is
// joined to another source it makes the offers that move the media. Where RTP does pass
// through us, an Anchor rewrites what crosses.
package splice

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// Owner is the call that a Session works for. It must call Step after every event of its loop.
type Owner interface {
	// HeadersFor returns the headers of a message to a party: those that may cross from
	// relayed, which is nil if the message is our own, and any that the party needs.
	HeadersFor(to *Party, relayed *ua.Message) sipmsg.Headers
	// CallerSDP returns what is known of the caller's media, or nil.
	CallerSDP() *sdp.Description
	// MediaFailed says that the parties cannot be brought to agree.
	MediaFailed(why string)
}

// Media is a source that lives in this process.
type Media interface {
	// Describe answers an offer or, given nil, makes one.
	Describe(offer *sdp.Description) (*sdp.Description, error)
	Accept(answer *sdp.Description) error
	// Avoid keeps its next offer off the payload types that a description has bound.
	Avoid(description *sdp.Description)
}

// Session is the parties of one call. All of it runs in the call's loop.
type Session struct {
	loop    *loop.Loop
	owner   Owner
	parties []*Party

	subscriptions []*subscription // oldest first
	afterCall     *loop.Timer     // ends those that outlive the call
}

// Party is a dialog, or our own media.
type Party struct {
	session *Session
	Dialog  *ua.Dialog // nil for our own media
	media   Media

	anchor    Anchor    // nil unless its media passes through us
	diversion Diversion // nil for most

	peer *Party // whom it should exchange media with
	sent sentDescription

	offer *ua.Offer // its offer in a response, waiting for the peer's answer
	held  *ua.Offer // its offer in a request, waiting for the peer's dialog to be free
	// offerPending is set while an offer to it, relayed or our own, awaits its answer.
	offerPending bool
	// refreshPending is the same for a session refresh that was relayed to it.
	refreshPending bool
	reoffers       reoffers
}

// sentDescription is the last one that a party was sent and has not refused.
type sentDescription struct {
	source   *Party // whose it is; nil before the first
	outdated bool   // the source has changed it since, in a way that the party would act on
}

// NewSession starts with no parties.
func NewSession(lp *loop.Loop, owner Owner) *Session { return &Session{loop: lp, owner: owner} }

// Party returns the party of a dialog, which it makes if need be.
func (s *Session) Party(d *ua.Dialog) *Party {
	if i := slices.IndexFunc(s.parties, func(p *Party) bool { return p.Dialog == d }); i >= 0 {
		return s.parties[i]
	}
	p := &Party{session: s, Dialog: d}
	s.parties = append(s.parties, p)
	return p
}

// Local returns a party for our own media.
func (s *Session) Local(media Media) *Party { return &Party{session: s, media: media} }

// Close stops the session's offers and timers. Only subscriptions go on, for a limited time.
func (s *Session) Close() {
	for _, p := range s.parties {
		p.reoffers.retry.Stop()
		p.Leave()
	}
	s.parties = nil
	s.limitSubscriptions()
}

// Join makes source the one that caller exchanges media with. If caller already has another
// description, Step offers it this one.
func Join(caller, source *Party) {
	if caller.peer == source {
		return
	}
	caller.Leave()
	source.Leave()
	caller.peer, source.peer, source.sent.source = source, caller, caller
	if source.Dialog != nil {
		caller.Dialog.Represent(source.Dialog)
		source.Dialog.Represent(caller.Dialog)
	}
	caller.reoffers.attempts = 0
	if caller.anchor != nil && caller.sent.source != nil {
		caller.sent.source = source // one description of ours serves for every source
	}
	if caller.sent.source == source {
		source.Refresh()
	}
}

// Leave parts a party from its peer.
func (p *Party) Leave() {
	if p.peer == nil {
		return
	}
	if p.Dialog != nil && p.peer.Dialog != nil {
		p.Dialog.Represent(nil)
		p.peer.Dialog.Represent(nil)
	}
	p.peer.peer, p.peer = nil, nil
}

// Peer is the party that p is joined to, or nil.
func (p *Party) Peer() *Party { return p.peer }

// DescriptionSource is the party whose description p was last given, or nil.
func (p *Party) DescriptionSource() *Party { return p.sent.source }

// TakesEarlyOffers reports whether we may make p an offer while an INVITE is pending. One that has
// turned such an offer down is not asked again, and one that is anchored has no need.
func (p *Party) TakesEarlyOffers() bool { return !p.reoffers.refusedEarly && p.anchor == nil }

// IsSettled reports that p has its peer's present description, or none at all yet.
func (p *Party) IsSettled() bool { return !p.offerPending && !p.needsOffer() }

// HasDescription reports whether the party's media is known.
func (p *Party) HasDescription() bool { return p.media != nil || p.remoteSDP() != nil }

// HasOpenOffer reports an offer in a response that only the caller can answer.
func (p *Party) HasOpenOffer() bool { return p.offer != nil }

func (p *Party) remoteSDP() *sdp.Description {
	if p.offer != nil {
		return p.offer.Body.SDP
	}
	if !p.Dialog.HasPendingInvite() {
		// Whoever has answered has its resources, though it may never have said so.
		return p.Dialog.RemoteSDP().WithResourcesReserved()
	}
	return p.Dialog.RemoteSDP()
}

// DescribePeer returns the SDP for the response that first describes p's peer to it, and notes
// that it is sent. It is nil if p has had a description, or the peer has none yet.
func (p *Party) DescribePeer() *sdp.Description {
	if p.sent.source != nil || p.peer == nil || !p.peer.HasDescription() {
		return nil
	}
	p.sent.source = p.peer
	offer := p.Dialog.RemoteSDP()
	if offer == nil {
		return p.peerDescription(nil)
	}
	return sdp.MatchStreams(p.peerDescription(offer), offer)
}

// peerDescription returns the media of p's peer as an answer to offer or, given nil, as an offer.
// A dialog's description serves as either.
func (p *Party) peerDescription(offer *sdp.Description) *sdp.Description {
	if p.peer.media == nil {
		return p.across(p.peer.remoteSDP(), offer)
	}
	description, err := p.peer.media.Describe(offer)
	if err != nil {
		return sdp.Refuse(offer)
	}
	return description
}

// Refresh passes on whatever is new in the description that the party's dialog now has.
func (p *Party) Refresh() {
	if p.media == nil && p.peer != nil && p.peer.sent.source == p && p.HasDescription() {
		p.peer.markIfOutdated(p.remoteSDP())
	}
}

// markIfOutdated marks the party for an offer if it would act differently on this description of its peer.
func (p *Party) markIfOutdated(description *sdp.Description) {
	switch {
	case p.media != nil || p.Dialog.LocalSDP() == nil || p.Dialog.RemoteSDP() == nil:
	case p.anchor != nil:
		p.sent.outdated = p.anchor.IsOutdated(p.Dialog, description)
	default:
		p.sent.outdated = sdp.Changes(p.Dialog.LocalSDP(), p.fitOffer(description), p.Dialog.RemoteSDP())
		// A callee does not ring until it is told that the caller is ready (RFC 3312 section 7).
		if p.Dialog.HasPendingInvite() && p.peer.Dialog.HasPendingInvite() && p.Dialog.LocalSDP().HasUnmetPreconditions() && !description.HasUnmetPreconditions() {
			p.sent.outdated = true
		}
	}
}

// Answered follows the answer to an offer that went to p.
func (p *Party) Answered() {
	source, answer := p.sent.source, p.Dialog.RemoteSDP()
	switch {
	case source == nil:
	case source.offer != nil:
		offer := source.offer
		source.offer = nil
		source.accept(offer, sipmsg.WithSDP(source.across(answer, offer.Body.SDP)))
	case source != p.peer:
	case source.media != nil:
		if err := source.media.Accept(answer); err != nil {
			p.session.owner.MediaFailed(err.Error())
		}
	default:
		source.markIfOutdated(answer)
		source.Refresh() // it may have changed while the answer was on its way
	}
}
