package service

import (
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/mrf/internal/splice"
)

const (
	// serverGrace is how long the caller is left waiting for the ringback server. Then our
	// own tone fills in, so that the silence stays under 60 ms.
	serverGrace = 30 * time.Millisecond
	// serverPatience is how long the server may take and still take over from our tone.
	serverPatience = 2 * time.Second
)

// ringbackServer is the leg to a separate server that plays the ringback.
type ringbackServer struct {
	out             *ua.Outgoing
	party           *splice.Party // once it has sent SDP
	grace, patience *loop.Timer
	failed, used    bool
}

// connectRingback prefers the rule's server, then our own media, then the phone's own ringing.
func (r *relay) connectRingback() {
	s := &r.server
	if s.out == nil && r.asksForBearer() {
		return
	}
	if s.out == nil && !s.failed && r.onward.RingbackServer != "" {
		r.inviteServer()
	}
	if s.party != nil && !r.stage.canReach(s.party) {
		r.giveUpServer()
	}
	switch {
	case s.party != nil:
		r.stopOwn()
		if r.stage.audible != s.party || r.ringing != nil {
			s.used = true
			r.stage.present(s.party, ims.EarlyMedia(sdp.SendOnly), r.takeRinging(sipmsg.Ringing))
		}
	case s.grace.Pending():
	case r.ownIsUsable():
		r.connectOwnRingback()
	default:
		r.stage.silence()
		r.connectNothing()
	}
}

func (r *relay) inviteServer() {
	s, lp := &r.server, r.in.Loop()
	uri, err := sipmsg.ParseURI(r.onward.RingbackServer)
	offer := r.stage.callerSDP()
	// A party that is nobody stands for the server, which has no dialog yet.
	if err != nil || offer == nil || !r.stage.canReach(new(splice.Party)) {
		s.failed = true
		return
	}
	invitation := r.invitation(uri)
	invitation.To = sipmsg.Address{URI: uri}
	invitation.Content = sipmsg.WithSDP(offer)
	invitation.Headers = append(r.in.Request.Headers.Only(ims.ChargingVectorHeader), ims.EarlyMediaSupported)
	r.passPreconditions(&invitation)
	invitation.CallID = r.tracedCallID(RingbackServer)
	s.out = r.board.agent.Invite(lp, invitation, serverSide{farSide{r}})
	s.grace = lp.After(serverGrace, r.Negotiated)
	s.patience = lp.After(serverPatience, func() {
		r.giveUpServer()
		r.follow(nil)
	})
}

func (r *relay) giveUpServer() {
	r.releaseServer()
	r.server.failed = true
}

func (r *relay) releaseServer() {
	s := &r.server
	if s.out == nil {
		return
	}
	s.grace.Stop()
	s.patience.Stop()
	s.out.End(sipmsg.Content{}, nil)
	if s.party != nil {
		r.stage.drop(s.party)
	}
	s.out, s.party = nil, nil
}

// serverSide hears the ringback server's leg. A server that answers, as RFC 4240's annc
// does, serves as well as one that sends early media.
type serverSide struct{ farSide }

func (s serverSide) Progressed(d *ua.Dialog, _ *ua.Message) {
	if s.server.party == nil && d.RemoteSDP() != nil {
		s.server.party = s.session.Party(d)
		s.server.grace.Stop()
		s.server.patience.Stop()
		s.follow(nil)
	}
}

func (s serverSide) Accepted(d *ua.Dialog, res *ua.Message) { s.Progressed(d, res) }

func (s serverSide) Requested(_ *ua.Dialog, req *ua.Request) { req.RespondByDefault() }

func (s serverSide) DialogEnded(d *ua.Dialog) {
	if s.server.party != nil && s.server.party.Dialog == d {
		s.Ended(ua.End{})
	}
}

func (s serverSide) Ended(ua.End) {
	s.giveUpServer()
	s.follow(nil)
}
