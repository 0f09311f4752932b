package switchboard_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// onEachHold runs a test for each way in which an offer can ask for no audio.
func onEachHold(t *testing.T, name string, test func(s scene, hold siptest.Option), configure ...func(*config.Config)) {
	t.Helper()
	for way, hold := range map[string]func(*siptest.Peer) siptest.Option{
		"0.0.0.0":  func(p *siptest.Peer) siptest.Option { return p.SDPAt(netip.MustParseAddrPort("0.0.0.0:4000")) },
		"sendonly": func(p *siptest.Peer) siptest.Option { return p.SDP("a=sendonly") },
		"inactive": func(p *siptest.Peer) siptest.Option { return p.SDP("a=inactive") },
	} {
		t.Run(name+" "+way, func(t *testing.T) { run(t, func(s scene) { test(s, hold(s.alice)) }, configure...) })
	}
}

func TestAnEarlyAnnouncementThatNobodyHearsTakesItsUsualTime(t *testing.T) {
	t.Parallel()
	for params, end := range map[string]float64{
		"":                              2.2,
		";repeat=0":                     2.2,
		";repeat=3;delay=500":           7.2,
		";duration=9000":                2.2,
		";duration=700":                 1.1,
		";repeat=forever;duration=5000": 5.4,
		";repeat=forever":               300,
		";repeat=1000000;delay=9999999": 300,
	} {
		onEachHold(t, params, func(s scene, hold siptest.Option) {
			invite := s.call("annc", ";play=notice;early=yes"+params, hold, no100rel)
			invite.Expect(183)
			s.Until(time.Duration(end*float64(time.Second)) - time.Millisecond)
			invite.Expect(480).WantAt(end)
			s.wantHeard()
		})
	}
	onEachHold(t, "by a rule", func(s scene, hold siptest.Option) {
		invite := s.call(office, "", hold, no100rel)
		invite.Expect(183)
		invite.Expect(404).WantAt(2.2)
		s.server.Log.WantEnded(invite, "reason=completed")
	}, func(cfg *config.Config) {
		cfg.Rules = []config.Rule{{Announce: &config.Announce{Play: "notice", Repeat: 1, Early: true, Final: 404}}}
	})
}

func TestHoldInAnEarlyAnnouncement(t *testing.T) {
	t.Parallel()
	start := func(s scene, hold siptest.Option) (*siptest.Request, *siptest.Dialog) {
		invite := s.call("annc", ";play=notice;early=yes")
		dialog := invite.Expect(183).Pracked()
		s.Until(499 * time.Millisecond)
		dialog.Send("UPDATE", hold).Expect(200)
		return invite, dialog
	}
	onEachHold(t, "for good", func(s scene, hold siptest.Option) {
		invite, _ := start(s, hold)
		invite.Expect(480).WantAt(2.2)
		s.wantHeard("notice 0s-499ms")
	})
	onEachHold(t, "for a while", func(s scene, hold siptest.Option) {
		invite, dialog := start(s, hold)
		s.Until(1500 * time.Millisecond)
		dialog.Send("UPDATE", s.alice.SDP()).Expect(200)
		invite.Expect(480)
		s.wantHeard("notice 0s-499ms", "notice 1.5s-3s")
	})
	onEachHold(t, "again, past its time", func(s scene, hold siptest.Option) {
		invite, dialog := start(s, hold)
		s.Until(1500 * time.Millisecond)
		dialog.Send("UPDATE", s.alice.SDP()).Expect(200)
		s.Until(2500 * time.Millisecond)
		dialog.Send("UPDATE", s.alice.SDP("a=inactive")).Expect(200)
		invite.Expect(480).WantAt(2.7)
	})
}

func TestDurationEndsAnAnsweredCallOnHold(t *testing.T) {
	t.Parallel()
	onEachHold(t, "from the start", func(s scene, hold siptest.Option) {
		dialog := s.call("annc", ";play=hello;duration=3000", hold).Expect(200).Ack()
		dialog.Expect("BYE").WantAt(3.4).Respond(200)
	})
	onEachHold(t, "for a while", func(s scene, hold siptest.Option) {
		dialog := s.call("annc", ";play=music;repeat=forever;duration=3000").Expect(200).Ack()
		s.Until(499 * time.Millisecond)
		dialog.Send("UPDATE", hold).Expect(200)
		s.Until(2 * time.Second)
		dialog.Send("UPDATE", s.alice.SDP()).Expect(200)
		dialog.Expect("BYE").WantAt(3.4).Respond(200)
	})
}

func TestGuidanceThatNobodyHearsIsPassedOver(t *testing.T) {
	t.Parallel()
	onEachHold(t, "rbt", func(s scene, hold siptest.Option) {
		invite := s.call("rbt", ";guidance=notice;play=music", hold)
		dialog := invite.Expect(183).Pracked()
		invite.Expect(180).WantAt(2).Pracked()
		s.Until(5 * time.Second)
		dialog.Send("UPDATE", s.alice.SDP()).Expect(200)
		s.Until(5999 * time.Millisecond)
		s.cancel(invite)
		s.wantHeard("music 5s-5.999s")
	})
	t.Run("a failure prompt", func(t *testing.T) {
		inBothModels(t, func(s *relayScene) {
			s.forwarding(unguided, func(f *config.Forward) { f.Failure = "hello" })
			s.dial(s.alice.SDPAt(netip.MustParseAddrPort("0.0.0.0:4000")))
			s.carol.invited().Respond(486)
			s.at(4.5)
			s.alice.wantMessages("183a+sdp/sendrecv 486")
		})
	})
}
