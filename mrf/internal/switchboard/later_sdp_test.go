package switchboard_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

func nextPort(rtp netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(rtp.Addr(), rtp.Port()+2) }

// carolSendsEarlyMedia is a call in which Carol has sent her first SDP in a reliable 183.
func (s *relayScene) carolSendsEarlyMedia(options ...siptest.Option) *siptest.Dialog {
	s.forwarding(unguided)
	s.dial(options...)
	carol := s.carol.invited().Dialog.Reliably(183, s.carol.SDP(), earlyMedia)
	s.at(1)
	return carol
}

func (s *relayScene) wantOffersToAlice(want int) {
	s.T.Helper()
	got := 0
	for _, m := range s.alice.Received() {
		if m.IsRequest() && m.SDP() != "" {
			got++
		}
	}
	if got != want {
		s.T.Errorf("Alice got %d offers, want %d", got, want)
	}
}

func TestThe200sSDPIsFollowedAfterAReliable183(t *testing.T) {
	t.Parallel()
	for caller, option := range map[string]siptest.Option{"100rel": with(), "no 100rel": no100rel, "no UPDATE": noUpdate} {
		for _, change := range []string{"port", "address", "version unchanged"} {
			t.Run(caller+"/"+change, func(t *testing.T) {
				inBothModels(t, func(s *relayScene) {
					carol, moved := s.carolSendsEarlyMedia(option), nextPort(s.carol.RTP)
					if change == "address" {
						moved = netip.AddrPortFrom(s.bob.RTP.Addr(), s.carol.RTP.Port())
					}
					later := s.carol.Description(moved)
					if change == "version unchanged" {
						later = strings.Replace(later, "o=peer 1 2", "o=peer 1 1", 1)
					}
					s.carol.moveTo(carol, moved)
					carol.Respond(200, siptest.Body(sipmsg.SDPType, later))
					s.at(2)
					s.wantOffersToAlice(1)
					s.talk(s.carol, carol, moved)
				})
			})
		}
	}
}

func TestALaterCodecOrDirectionIsFollowed(t *testing.T) {
	t.Parallel()
	for _, line := range []string{"m=audio 4000 RTP/AVP 8", "a=sendonly"} {
		t.Run(line, func(t *testing.T) {
			inBothModels(t, func(s *relayScene) {
				s.alice.media = []string{"m=audio PORT RTP/AVP 0 8"}
				carol := s.carolSendsEarlyMedia().Respond(200, s.carol.SDP(line))
				s.at(2)
				s.alice.first("UPDATE").WantSDP(line)
				s.talk(s.carol, carol, s.carol.RTP)
			})
		})
	}
}

func TestALater18xMovesTheEarlyMedia(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		carol := s.carolSendsEarlyMedia()
		second := nextPort(s.carol.RTP)
		third := nextPort(second)
		s.voices[second], s.voices[third] = "carol's second", "carol's third"
		carol.Reliably(183, s.carol.SDPAt(second))
		s.at(2)
		carol.Respond(180, s.carol.SDPAt(third))
		s.at(3)
		carol.Respond(200)
		s.at(4)
		s.wantHeard("carol from 0s, carol's second from 1s, carol's third from 2s")
		s.wantOffersToAlice(2)
		s.talk(s.carol, carol, third)
	})
}

func TestA200RightBehindThe183IsFollowed(t *testing.T) {
	t.Parallel()
	for name, offer := range map[string]siptest.Option{"offer": with(), "no offer": func(m *sipmsg.Message) { m.SetContent(sipmsg.Body{}); without("Content-Type")(m) }} {
		t.Run(name, func(t *testing.T) {
			inBothModels(t, func(s *relayScene) {
				s.forwarding(unguided)
				s.dial(offer)
				carol, moved := s.carol.invited().Dialog.Reliably(183, s.carol.SDP(), earlyMedia), nextPort(s.carol.RTP)
				if name == "no offer" {
					s.at(1) // her 200 must wait for the answer
				}
				carol.Respond(200, s.carol.SDPAt(moved))
				s.at(2)
				s.talk(s.carol, carol, moved)
			})
		})
	}
}

func TestALaterSDPReachesACallerWhoIsStillBeingMoved(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding()
		s.dial()
		carol, moved := s.ringAt(3, s.carol), nextPort(s.carol.RTP)
		s.at(4)
		carol.Reliably(183, s.carol.SDP(), earlyMedia).Respond(200, s.carol.SDPAt(moved))
		s.at(5)
		s.talk(s.carol, carol, moved)
	})
}

func TestA200ThatRepeatsThe183DoesNotUndoAnUpdate(t *testing.T) {
	t.Parallel()
	for name, lines := range map[string][]string{"to the byte": nil, "in other words": {"a=sendrecv"}} {
		t.Run(name, func(t *testing.T) {
			inBothModels(t, func(s *relayScene) {
				carol, moved := s.carolSendsEarlyMedia(), nextPort(s.carol.RTP)
				repeated := s.carol.SDP(lines...)
				carol.Send("UPDATE", s.carol.SDPAt(moved))
				s.at(2)
				carol.Respond(200, repeated)
				s.at(3)
				s.wantOffersToAlice(1)
				s.talk(s.carol, carol, moved)
			})
		})
	}
}

func TestALaterSDPThatMovesNothingCausesNoOffer(t *testing.T) {
	t.Parallel()
	for name, later := range map[string]func(*phone) siptest.Option{
		"the same":       func(p *phone) siptest.Option { return p.SDP() },
		"in other words": func(p *phone) siptest.Option { return p.SDP("a=sendrecv") },
		"malformed":      func(*phone) siptest.Option { return siptest.Body(sipmsg.SDPType, "m=audio 9 RTP/AVP 0") },
	} {
		t.Run(name, func(t *testing.T) {
			inBothModels(t, func(s *relayScene) {
				carol := s.carolSendsEarlyMedia().Respond(200, later(s.carol))
				s.at(2)
				s.wantOffersToAlice(0)
				s.talk(s.carol, carol, s.carol.RTP)
			})
		})
	}
}

func TestARingbackServersLaterSDPIsFollowed(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(func(f *config.Forward) { f.RingbackServer = s.bob.URI("rbt") })
		s.dial()
		carol, moved := s.ringAt(3, s.carol), nextPort(s.bob.RTP)
		s.voices[moved] = "bob's second"
		server := s.bob.invited().Dialog.Reliably(183, s.bob.SDP(), earlyMedia)
		s.at(4)
		server.Respond(200, s.bob.SDPAt(moved))
		s.at(5)
		if before, after := s.hearsAt(s.Now()*7/10), s.hearsAt(s.Now()); before != "bob" || after != "bob's second" {
			s.T.Errorf("Alice heard %s and then %s", before, after)
		}
		carol.Respond(200, s.carol.SDP())
		s.at(6)
		s.talk(s.carol, carol, s.carol.RTP)
	})
}
