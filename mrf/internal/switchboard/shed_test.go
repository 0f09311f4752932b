package switchboard_test

import (
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/work"
	"github.com/ims-mrf/mrf/mrf/internal/admit"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// twoCores is the load of calls that have taken so much time, and whose audio will take such a share.
func twoCores(spent time.Duration, audio float64) admit.Load {
	return admit.Load{Processor: admit.Processor{Cores: 2, Burst: 100 * time.Millisecond, Spent: spent, CPUTime: spent, Audio: audio}}
}

var noHeadroom = twoCores(0, 0.7)

func TestNoUrgentCallIsShed(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct{ uri, header string }{
		"a service URN":             {uri: "URN:service:SOS.fire"},
		"a tel URI":                 {uri: "tel:110;phone-context=+81"},
		"an escaped number":         {uri: "sip:%3110@home.test;user=phone"},
		"a rule's pattern":          {uri: "tel:1189"},
		"a rule for a caller":       {trunkB, "P-Asserted-Identity: <tel:+81355550000>"},
		"a call back":               {trunkB, "priority: PSAP-callback"},
		"Resource-Priority":         {trunkB, "resource-priority: ets.0"},
		"the category of the party": {trunkB, "P-Asserted-Identity: <tel:+81355555555;cpc=priority>"},
	} {
		trunkRun(t, name, func(s trunk) {
			point := &config.Emergency{URN: police, AnsweringPoint: "0399990110", Domain: s.hop.Addr.String()}
			s.rules(
				config.Rule{Match: config.Match{Called: "110"}, Emergency: point},
				config.Rule{Match: config.Match{Called: "118*"}, Emergency: point},
				config.Rule{Match: config.Match{Calling: "0355550000"}, Emergency: point},
				config.Rule{Ringback: new(trunkOnward())},
			)
			s.server.SetLoad(noHeadroom)
			s.call(trunkB).Expect(503)
			var options []siptest.Option
			if test.header != "" {
				options = append(options, with(test.header))
			}
			s.decline(s.call(test.uri, options...), s.hop.Expect("INVITE"))
		})
	}
	trunkRun(t, "a roaming phone, and a stranger", func(s trunk) {
		s.emergencyRules()
		s.server.SetLoad(noHeadroom)
		s.call("tel:112", with("P-Visited-Network-ID: visited.test")).Expect(380)
		s.stranger.SendTo(s.server.Addr, "INVITE", trunkB, s.stranger.SDP()).Expect(403)
	})
}

func TestSheddingContradictsNoEarlierResponse(t *testing.T) {
	run(t, func(s scene) {
		taken, _ := s.ringing()
		_, playing := s.answered()
		s.server.SetLoad(noHeadroom)
		s.alice.Drain()
		taken.Resend()
		for _, res := range s.alice.Drain() {
			if res.Status != 180 {
				s.T.Errorf("a copy of an INVITE that was taken got %s", res.Summary())
			}
		}
		playing.Dialog.Send("INVITE", s.alice.SDP()).Expect(200).Ack()

		shed := s.call("rbt", "", with("P-Charging-Vector: icid-value=7"))
		shed.Expect(503).WantIn("P-Charging-Vector", "icid-value=7")
		s.server.SetLoad(admit.Load{})
		shed.Resend()
		if s.Sleep(time.Second); s.server.Stats().Calls != 2 {
			s.T.Error("a copy of an INVITE that was shed became a call")
		}
		s.alice.Drain()
		s.cancel(taken)
		playing.Dialog.HangUp()
	})
}

func TestNewCallsGetTheTimeThatIsLeft(t *testing.T) {
	run(t, func(s scene) {
		const ms = time.Millisecond
		var spent time.Duration
		for i, step := range []struct {
			wait, work time.Duration
			taken      bool
		}{
			{0, time.Hour, true},        // what went before the first call
			{time.Minute, 0, true},      // earns no more than a burst
			{0, 190 * ms, true},         // within the burst of two cores
			{0, 20 * ms, false},         // beyond it
			{100 * ms, 140 * ms, false}, // at 70% of them, nothing is regained
			{100 * ms, 120 * ms, true},
			{0, time.Hour, false},
			{150 * ms, 0, true}, // the debt is no more than a burst either
		} {
			s.Sleep(step.wait)
			spent += step.work
			s.server.SetLoad(twoCores(spent, 0))
			if s.T.Log("step", i); step.taken {
				invite, _ := s.ringing()
				s.cancel(invite)
			} else {
				s.call("rbt", "").Expect(503).WantIn("Warning", "too busy")
			}
		}
	})
}

func TestNeitherWaitingNorOtherWorkRefusesACall(t *testing.T) {
	run(t, func(s scene) {
		load := twoCores(0, 0)
		for _, measure := range []*time.Duration{&load.Processor.Spent, &load.Processor.CPUTime} {
			for range 3 {
				s.server.SetLoad(load)
				invite, _ := s.ringing()
				s.cancel(invite)
				s.Sleep(time.Second)
				*measure += 2 * time.Second
			}
			s.Sleep(time.Minute)
		}
	})
}

func TestAMaxLoadOf100IsNoLimit(t *testing.T) {
	run(t, func(s scene) {
		s.server.SetLoad(twoCores(0, 5))
		invite, _ := s.ringing()
		s.cancel(invite)
	}, func(cfg *config.Config) { cfg.Calls.MaxLoad = 100 })
}

func TestRefusalsAreLoggedOnceInTenSeconds(t *testing.T) {
	run(t, func(s scene) {
		s.server.SetLoad(noHeadroom)
		for range 15 {
			s.call("rbt", "").Expect(503)
			s.Sleep(time.Second)
		}
		lines := s.server.Log.Lines("overloaded: calls are being refused")
		if len(lines) != 2 || lines[0]["calls"] != "1" || lines[1]["calls"] != "10" || lines[1]["ground"] != "max_load" {
			s.T.Errorf("the log has %v", lines)
		}
	})
}

// The accounts are the process's, so this test must not be parallel.
func TestARingbackIsForecastUntilItsStreamOpensOrCannot(t *testing.T) {
	siptest.Run(t, func(w *siptest.World) {
		s := trunk{World: w, alice: w.Peer(), hop: w.Peer()}
		s.server = w.Server(func(c *config.Config) {
			c.SIP.NextHop, c.Rules = "sip:"+s.hop.Addr.String(), []config.Rule{{Ringback: new(trunkOnward())}}
		})
		wantComing := func(want int) {
			s.T.Helper()
			if s.Sleep(0); work.Sending.Streams() != want {
				s.T.Errorf("%d streams are forecast, want %d", work.Sending.Streams(), want)
			}
		}
		invite, onward := s.call(trunkB), s.hop.Expect("INVITE")
		wantComing(1)
		onward.Respond(180)
		invite.Expect(180)
		wantComing(0)
		s.decline(invite, onward)

		invite, onward = s.call(trunkB), s.hop.Expect("INVITE")
		s.decline(invite, onward)
		wantComing(0)

		invite, onward = s.call(trunkB), s.hop.Expect("INVITE")
		onward.Respond(200, s.hop.SDP()).Expect("ACK")
		d := invite.Expect(200).Ack()
		wantComing(0)
		bye := d.Send("BYE")
		onward.Dialog.Expect("BYE").Respond(200)
		bye.Expect(200)
	})
}
