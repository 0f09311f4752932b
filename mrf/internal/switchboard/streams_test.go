package switchboard_test

import (
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

var withVideo = []string{"m=audio PORT RTP/AVP 0", "m=video 5002 RTP/AVP 31"}

func (s *relayScene) wantStreams(p *phone, d *siptest.Dialog, want int) {
	s.T.Helper()
	if got := p.state(d).sdp; strings.Count(got, "\nm=") != want {
		s.T.Errorf("want %d m-lines in\n%s", want, got)
	}
}

// RFC 3264 section 8.
func TestOurOfferKeepsTheStreamsThatACalleeAdded(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(func(f *config.Forward) { f.Failure = "notice" })
		s.dialWithoutOffer()
		s.at(1)
		s.alice.media, s.carol.media = withVideo, withVideo
		carol := s.carol.invited().Dialog.Reliably(183, s.carol.offer(nil), earlyMedia)
		s.at(3)
		front := s.alice.last().Dialog
		s.wantStreams(s.alice, front, 2)
		carol.Respond(486)
		s.at(4)
		s.wantHeard("notice from 0s, carol from 2s, notice from 3s")
		s.wantStreams(s.alice, front, 2)
		s.at(10)
	})
}

// RFC 3264 sections 6 and 8.
func TestEachPartyKeepsItsOwnNumberOfStreams(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(duringGuidance)
		s.dialWithoutOffer()
		carol := s.ringAt(1, s.carol)
		s.alice.media = withVideo
		s.alice.last().Dialog.Send("UPDATE", s.alice.offer(nil))
		if s.at(3); s.model == config.Forking {
			s.alice.media = nil // the callee's dialog starts afresh
		}
		carol.Respond(200, s.carol.SDP())
		want := map[config.Model]int{config.Forking: 1, config.Gateway: 2}[s.model]
		s.at(4)
		s.wantStreams(s.alice, s.alice.conversation(), want)
		s.wantStreams(s.carol, carol, 1)

		carol.Send("INVITE", s.carol.SDP("a=sendonly"))
		s.at(5)
		s.wantStreams(s.alice, s.alice.conversation(), want)
		s.wantStreams(s.carol, carol, 1)

		carol.Send("INVITE")
		s.at(6)
		s.alice.conversation().Send("INVITE")
		s.at(7)
		s.wantStreams(s.alice, s.alice.conversation(), want)
		s.talk(s.carol, carol, s.carol.RTP)
	})
}
