package switchboard_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

func routeTo(peer *siptest.Peer) siptest.Option {
	return with("Route: <sip:" + peer.Addr.String() + ";lr>")
}

// talking is a relayed call that the next hop has answered. It returns the dialog of each end.
func (s trunk) talking() (caller, callee *siptest.Dialog) {
	s.T.Helper()
	invite := s.call(trunkB, routeTo(s.hop))
	callee = s.onward(s.hop, trunkB).Respond(200, s.hop.SDP())
	callee.Expect("ACK")
	return invite.Expect(200).Ack(), callee
}

func (s trunk) hangUpThrough(caller, callee *siptest.Dialog) {
	s.T.Helper()
	bye := caller.Send("BYE")
	callee.Expect("BYE").Respond(200)
	bye.Expect(200)
}

func TestAClosedPortIsUnreachableAtOnce(t *testing.T) {
	t.Parallel()
	trunkRun(t, "a relayed call", func(s trunk) {
		s.Net.ClosePort(s.hop.Addr)
		s.call(trunkB, routeTo(s.hop)).Expect(500).WantIn("Warning", "ICMP port unreachable").WantAt(0)
	})
	trunkRun(t, "forwarding when unreachable", func(s trunk) {
		s.forward(config.Unreachable).To = s.stranger.URI("voicemail")
		s.Net.ClosePort(s.hop.Addr)
		invite := s.call(trunkB)
		onward := s.stranger.Expect("INVITE").WantAt(0)
		s.fail(onward, 603)
		for _, res := range s.alice.Drain() {
			if res.Status != 181 && res.Status != 603 {
				s.T.Errorf("%s got %v", invite.Method, res)
			}
		}
	})
	trunkRun(t, "an emergency call's first hop", func(s trunk) {
		s.Net.ClosePort(s.stranger.Addr)
		invite := s.call(police, with("Route: <"+s.stranger.URI(answeringPoint)+";user=phone;lr>"))
		s.decline(invite, s.onward(s.hop, police).WantAt(0))
	})
	trunkRun(t, "a port that closes before a retransmission", func(s trunk) {
		invite := s.call(trunkB, routeTo(s.hop))
		s.onward(s.hop, trunkB)
		s.Net.ClosePort(s.hop.Addr)
		invite.Expect(500).WantAt(0.5)
	})
	trunkRun(t, "a request whose branch is beyond the quote takes two errors", func(s trunk) {
		s.Net.ClosePort(s.hop.Addr)
		s.call(trunkB+";x="+strings.Repeat("x", 600), routeTo(s.hop)).Expect(500).WantAt(0.5)
	})
}

func TestAGatewayWithAClosedPortIsLeftAtOnceAndThenAvoided(t *testing.T) {
	inHopScene(t, func(s *hopScene) {
		s.serve()
		s.Net.ClosePort(s.first.Addr)
		s.wantReaches(s.dial("tel:+811"), s.second, atCarrier, 0)
		s.Net.OpenPort(s.first.Addr)
		s.wantReaches(s.dial("tel:+811"), s.second, atCarrier, 0)
	})
}

func TestARingbackServerWithAClosedPortIsGivenUpAtOnce(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		closed := s.Peer()
		s.Net.ClosePort(closed.Addr)
		s.forwarding(duringGuidance, func(f *config.Forward) { f.RingbackServer = closed.URI("rbt") })
		s.dial()
		onward := s.ringAt(1, s.carol)
		s.at(5)
		s.wantHeard("notice from 0s, ringback from 2s")
		if sent := slices.DeleteFunc(s.Net.Datagrams(), func(d siptest.Datagram) bool { return d.To != closed.Addr }); len(sent) != 1 {
			s.T.Errorf("the server was sent %v, want one INVITE", sent)
		}
		onward.Respond(486)
	})
}

func TestICMPThatIsNotAboutAWaitingRequestIsIgnored(t *testing.T) {
	t.Parallel()
	for name, disturb := range map[string]func(s trunk, onward *siptest.Message){
		"another branch": func(s trunk, onward *siptest.Message) {
			s.Net.SendICMP(s.server.Addr, s.hop.Addr, bytes.Replace(onward.Marshal(), []byte("z9hG4bK"), []byte("z9hG4bK0"), 1))
		},
		"another destination": func(s trunk, onward *siptest.Message) {
			s.Net.SendICMP(s.server.Addr, s.stranger.Addr, onward.Marshal())
		},
		"many with no quote, about one copy": func(s trunk, _ *siptest.Message) {
			for range 10 {
				s.Net.SendICMP(s.server.Addr, s.hop.Addr, nil)
			}
		},
		"the start of other messages": func(s trunk, _ *siptest.Message) {
			for _, start := range []string{"SIP/2.0 200", "ACK sip:", "INVITE sip:+9", "\r\n\r\n"} {
				s.Net.SendICMP(s.server.Addr, s.hop.Addr, []byte(start))
				s.Sleep(2 * time.Second)
			}
		},
		"after a 100": func(s trunk, onward *siptest.Message) {
			onward.Respond(100)
			s.Net.SendICMP(s.server.Addr, s.hop.Addr, onward.Marshal())
		},
	} {
		trunkRun(t, name, func(s trunk) {
			invite := s.call(trunkB, routeTo(s.hop))
			onward := s.onward(s.hop, trunkB)
			disturb(s, onward)
			s.Sleep(time.Second)
			s.decline(invite, onward)
		})
	}
}

func TestICMPInACall(t *testing.T) {
	t.Parallel()
	trunkRun(t, "a peer that has gone ends it at the third copy", func(s trunk) {
		caller, _ := s.talking()
		s.Net.ClosePort(s.hop.Addr)
		reinvite := caller.Send("INVITE", s.alice.SDP("a=sendonly"))
		s.Until(1499 * time.Millisecond)
		s.alice.WantNothing()
		s.Until(1500 * time.Millisecond)
		reinvite.Expect(500)
		caller.Expect("BYE").WantAt(1.5).Respond(200)
	})
	trunkRun(t, "a peer that is back within a second keeps it", func(s trunk) {
		caller, callee := s.talking()
		s.Net.ClosePort(s.hop.Addr)
		info := caller.Send("INFO")
		s.Sleep(time.Second)
		s.Net.OpenPort(s.hop.Addr)
		callee.Expect("INFO").WantAt(1.5).Respond(200)
		info.Expect(200)
		s.hangUpThrough(caller, callee)
	})
	trunkRun(t, "an emergency call gives its peer the full time", func(s trunk) {
		invite := s.call(police)
		callee := s.onward(s.hop, police).Respond(200, s.hop.SDP())
		callee.Expect("ACK")
		caller := invite.Expect(200).Ack()
		s.Net.ClosePort(s.hop.Addr)
		info := caller.Send("INFO")
		s.Sleep(25 * time.Second)
		s.Net.OpenPort(s.hop.Addr)
		callee.Expect("INFO").Respond(200)
		info.Expect(200)
		s.hangUpThrough(caller, callee)
	})
	trunkRun(t, "a response and an ACK that draw it are sent again", func(s trunk) {
		invite := s.call(trunkB, routeTo(s.hop))
		onward := s.onward(s.hop, trunkB)
		s.hop.Persist()
		s.Net.ClosePort(s.alice.Addr)
		s.Net.ClosePort(s.hop.Addr)
		callee := onward.Respond(200, s.hop.SDP())
		s.Sleep(5 * time.Second)
		s.Net.OpenPort(s.alice.Addr)
		s.Net.OpenPort(s.hop.Addr)
		callee.Expect("ACK")
		s.hangUpThrough(invite.Expect(200).Ack(), callee)
	})
}
