package b2bua

import (
	"errors"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/anchor"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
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
	// maxServerInvites bounds the legs, and the caller's early dialogs, of a call whose callee
	// starts and stops its early media over and over.
	maxServerInvites = 8
)

type serverState uint8

const (
	serverIdle    serverState = iota
	serverInvited             // less than serverGrace ago
	serverLate
	serverReady // it has sent SDP
	serverFailed
)

// ringbackServer is the leg to a separate server that plays the ringback. One that answers,
// as RFC 4240's annc does, serves as well as one that sends early media.
type ringbackServer struct {
	ua.Unattended
	uri    string // empty if the rule names none
	caller *callerLeg
	anchor *anchor.Anchor // nil unless the call is anchored
	// maxSilence is how soon the server's death is to be noticed, or config.Never.
	maxSilence time.Duration

	state    serverState
	out      *ua.Outgoing
	party    *splice.Party
	anchored *anchor.Leg
	timer    *loop.Timer
	probe    *probe // while it is ready
	// These outlast the leg.
	invites  int
	wasHeard bool
}

func (s *ringbackServer) hasLeg() bool { return s.out != nil }

// isAwaited reports that our own tone should not yet fill in.
func (s *ringbackServer) isAwaited() bool { return s.state == serverInvited }

// engage invites the server if that is yet to be done, and gives up one that the caller cannot be moved to.
func (s *ringbackServer) engage() {
	switch {
	case s.state == serverIdle && s.uri != "":
		s.invite()
	case s.state == serverReady && !s.caller.early.CanReach(s.party):
		s.giveUp()
	}
}

func (s *ringbackServer) invite() {
	c, offer := s.caller.call, s.caller.CallerSDP()
	uri, err := sipmsg.ParseURI(c.Parties().InSIPURI(s.uri))
	if s.invites++; s.invites > maxServerInvites || err != nil || offer == nil || !s.caller.early.CanReach(nil) {
		s.state = serverFailed
		return
	}
	if s.anchor != nil {
		s.anchored = s.anchor.NewLeg()
		if offer, err = s.anchored.Describe(nil); err != nil {
			s.anchor.Drop(s.anchored)
			s.state = serverFailed
			return
		}
	}
	invitation := inCallersName(c)
	invitation.Target, invitation.To = uri, sipmsg.Address{URI: uri}
	invitation.Content = sipmsg.WithSDP(offer)
	invitation.Headers = append(c.Caller.Request.Headers.Only(ims.ChargingVectorHeader, ims.IdentityHeader, "Privacy"), ims.EarlyMediaSupported)
	invitation.Headers.Add(ims.CalledPartyHeader, sipmsg.Address{URI: c.Called()}.String())
	if s.anchor == nil {
		s.caller.addPreconditions(&invitation)
	}
	s.state, s.out = serverInvited, c.Invite(callinfo.RingbackServer, invitation, s)
	s.timer = c.Loop().After(serverGrace, func() {
		s.state, s.timer = serverLate, c.Loop().After(serverPatience-serverGrace, s.giveUp)
	})
}

// release ends the leg. The server may be invited again, unless it has failed.
func (s *ringbackServer) release() {
	if !s.hasLeg() {
		return
	}
	s.timer.Stop()
	s.probe.stop()
	s.out.End(sipmsg.Content{}, nil)
	if s.party != nil {
		s.caller.early.Drop(s.party)
	}
	if s.anchor != nil {
		s.anchor.Drop(s.anchored)
	}
	s.state, s.out, s.party, s.probe = serverIdle, nil, nil, nil
}

func (s *ringbackServer) giveUp() {
	s.release()
	s.state = serverFailed
}

// lost gives up a server that seems dead. One that is not gets the CANCEL or BYE, and so falls silent.
func (s *ringbackServer) lost(why string) {
	s.caller.call.Warn("our ringback stands in for the ringback server's", errors.New(why))
	s.giveUp()
}

func (s *ringbackServer) Progressed(d *ua.Dialog, res *ua.Message) {
	switch {
	case s.state != serverReady && d.RemoteSDP() != nil:
		s.timer.Stop()
		s.state, s.party = serverReady, s.partyOf(d)
		if s.maxSilence != config.Never {
			s.probe = startProbe(s.caller.call.Loop(), d, s.maxSilence, s.lost)
		}
	case s.state == serverReady && d == s.party.Dialog && d.IsEarly() && revokesEarlyMedia(d, res):
		s.giveUp()
	case s.party != nil:
		s.party.Refresh()
	}
}

func revokesEarlyMedia(d *ua.Dialog, res *ua.Message) bool {
	stated := ims.EarlyMediaOf(res.Headers)
	return stated != nil && !stated.SendsAudio(d.RemoteSDP()) && !d.LocalSDP().HasUnmetPreconditions()
}

func (s *ringbackServer) Accepted(d *ua.Dialog, res *ua.Message) { s.Progressed(d, res) }

func (s *ringbackServer) Offered(d *ua.Dialog, offer *ua.Offer) {
	s.partyOf(d).Offered(offer)
}

func (s *ringbackServer) partyOf(d *ua.Dialog) *splice.Party {
	party := s.caller.session.Party(d)
	if s.anchor != nil {
		party.SetAnchor(s.anchored)
	}
	return party
}

func (s *ringbackServer) Answered(d *ua.Dialog) { s.caller.session.Party(d).Answered() }

func (s *ringbackServer) DialogEnded(d *ua.Dialog) {
	if s.party != nil && s.party.Dialog == d {
		s.giveUp()
	}
}

func (s *ringbackServer) Ended(ua.End) { s.giveUp() }
