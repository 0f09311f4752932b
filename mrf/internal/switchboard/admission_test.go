package switchboard_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

func TestOptionsListsOurAbilitiesInAndOutsideADialog(t *testing.T) {
	run(t, func(s scene) {
		_, ok := s.answered()
		for _, options := range []*siptest.Request{s.alice.Send("OPTIONS", s.server.URI("any", "")), ok.Dialog.Send("OPTIONS")} {
			options.Expect(200).WantIn("Allow", "PRACK, UPDATE").Want("Supported: 100rel, timer, precondition").WantIn("Accept", "application/sdp")
		}
		ok.Dialog.HangUp()
	})
}

func TestUnknownRequiredExtensionGets420(t *testing.T) {
	run(t, func(s scene) {
		s.call("rbt", "", with("Require: 100rel, one", "Require: two")).Expect(420).Want("Unsupported: one, two")
		_, ok := s.answered()
		ok.Dialog.Send("UPDATE", with("Require: one")).Expect(420).Want("Unsupported: one")
		ok.Dialog.HangUp()
	})
}

func TestUnknownBodyGets415(t *testing.T) {
	run(t, func(s scene) {
		s.call("rbt", "", siptest.Body("text/plain", "hello")).Expect(415).WantIn("Accept", "application/sdp")
		s.call("rbt", "", with("Content-Encoding: gzip")).Expect(415).Want("Accept-Encoding: identity")
		_, ok := s.answered()
		ok.Dialog.Send("INFO", siptest.Body("text/plain", "hello")).Expect(415)
		ok.Dialog.Send("INFO").Expect(200)
		ok.Dialog.HangUp()
	})
}

func TestInviteThatAcceptsNoSDPGets406(t *testing.T) {
	run(t, func(s scene) { s.call("rbt", "", with("Accept: text/plain")).Expect(406) })
}

func TestOtherMethodsGet405Or501(t *testing.T) {
	run(t, func(s scene) {
		_, ok := s.answered()
		for method, status := range map[sipmsg.Method]sipmsg.Status{"REGISTER": 405, "REFER": 405, "DANCE": 501} {
			s.alice.Send(method, s.server.URI("annc", "")).Expect(status).WantIn("Allow", "INVITE")
			ok.Dialog.Send(method).Expect(status).WantIn("Allow", "INVITE")
		}
		ok.Dialog.HangUp()
	})
}

func TestUnknownSchemeGets416(t *testing.T) {
	run(t, func(s scene) { s.alice.SendTo(s.server.Addr, "INVITE", "mailto:annc@example.test").Expect(416) })
}

func TestBrokenHeaderGets400(t *testing.T) {
	run(t, func(s scene) {
		for name, value := range map[string]string{"Contact": "<sip:a", "Max-Forwards": "many", "From": "nobody"} {
			s.alice.Send("OPTIONS", s.server.URI("annc", ""), with(name+": "+value)).Expect(400).WantIn("Warning", name)
		}
	})
}

func TestInviteThatAForkBringsTwiceGets482(t *testing.T) {
	run(t, func(s scene) {
		twinOf := func(invite *siptest.Request) *siptest.Request {
			return s.alice.Invite(invite.URI, s.alice.SDP(), with("Call-ID: "+invite.ID.CallID, "From: "+invite.Headers.Get("From")))
		}
		early, _ := s.ringing()
		twinOf(early).Expect(482)
		s.cancel(early)

		answered, ok := s.answered()
		twinOf(answered).Expect(482)
		ok.Dialog.HangUp()
	})
}

func TestSameCallMayAskForAnotherService(t *testing.T) {
	run(t, func(s scene) {
		first, _ := s.ringing()
		s.call("annc", ";play=hello", with("Call-ID: "+first.ID.CallID, "From: "+first.Headers.Get("From"))).Expect(200).Ack().HangUp()
		s.cancel(first)
	})
}

func TestUntrustedSourceGets403AndMakesNoState(t *testing.T) {
	run(t, func(s scene) {
		s.call("annc", ";play=hello").Expect(403)
		s.alice.Send("OPTIONS", s.server.URI("annc", "")).Expect(403)
		if stats := s.server.Stats(); stats.Calls+stats.Legs+stats.Transactions > 0 {
			s.T.Errorf("the server keeps %+v", stats)
		}
		if lines := s.server.Log.Lines(""); len(lines) != 1 || lines[0]["level"] != "DEBUG" {
			s.T.Errorf("the log has %v, want one debug line", lines)
		}
	}, func(cfg *config.Config) { cfg.SIP.Trusted = []netip.Prefix{siptest.ServerNetwork} })
}

func TestResponseGoesToTheSourcePortWithRport(t *testing.T) {
	run(t, func(s scene) {
		s.alice.Send("OPTIONS", s.server.URI("annc", ""), with("Via: SIP/2.0/UDP phone.example.test:9;branch=z9hG4bK1;rport")).
			Expect(200).WantIn("Via", "rport=5060").WantIn("Via", "received="+s.alice.Addr.Addr().String())
	})
}

func TestMaxEarlyEndsOnlyAnUnansweredCall(t *testing.T) {
	run(t, func(s scene) {
		_, ok := s.answered(s.alice.SDP("a=inactive"))
		invite, _ := s.ringing()
		invite.Expect(480).WantAt(30).Want("Reason: Q.850;cause=19")
		s.server.Log.WantEnded(invite, "reason=max_early")
		s.Sleep(time.Minute)
		ok.Dialog.HangUp()
		s.wantHeard("music 0s-30s")
	}, func(cfg *config.Config) { cfg.Calls.MaxEarly = 30 * time.Second })
}

func TestMaxDurationEndsEvenAHeldCall(t *testing.T) {
	run(t, func(s scene) {
		invite, ok := s.answered(s.alice.SDP("a=inactive"))
		ok.Dialog.Expect("BYE").WantAt(600).Want("Reason: Q.850;cause=102").Respond(200)
		s.server.Log.WantEnded(invite, "reason=max_duration")
	}, func(cfg *config.Config) { cfg.Calls.MaxDuration = 10 * time.Minute })
}

func TestMaxActiveRefusesCallsUntilOneEnds(t *testing.T) {
	run(t, func(s scene) {
		_, ok := s.answered()
		early, _ := s.ringing()
		s.call("rbt", "").Expect(503).Want("Retry-After: 1")
		s.alice.Send("OPTIONS", s.server.URI("rbt", "")).Expect(200) // or a proxy would send us no emergency calls either
		ok.Dialog.HangUp()
		s.Sleep(time.Second)
		next, _ := s.ringing()
		s.cancel(next)
		s.cancel(early)
	}, func(cfg *config.Config) { cfg.Calls.MaxActive = 2 })
}

func TestNoFreePortGets503(t *testing.T) {
	run(t, func(s scene) {
		s.Media.Limit(0)
		invite := s.call("rbt", "")
		invite.Expect(503).Want("Retry-After: 1")
		s.server.Log.WantEnded(invite, "reason=no_ports")
	})
}

func TestShutdownEndsEveryCallAndRefusesNewOnes(t *testing.T) {
	run(t, func(s scene) {
		answered, ok := s.answered()
		early, _ := s.ringing()
		stopped := s.stopServer()
		early.Expect(503).Want("Reason: Q.850;cause=41")
		bye := ok.Dialog.Expect("BYE").Want("Reason: Q.850;cause=41")
		s.call("rbt", "").Expect(503).WantIn("Warning", "shutting down")
		s.Until(time.Second)
		bye.WantAt(0, 0.5).Respond(200)
		if at := <-stopped; at > 1100*time.Millisecond || s.server.Ready() {
			s.T.Errorf("the server stopped at %v, and is ready: %v", at, s.server.Ready())
		}
		s.server.Log.WantEnded(answered, "reason=shutdown")
		s.server.Log.WantEnded(early, "reason=shutdown")
	})
}

func TestShutdownWaitsForAnAckSoThatItCanSendBye(t *testing.T) {
	run(t, func(s scene) {
		ok := s.call("annc", ";play=hello").Expect(200)
		stopped := s.stopServer()
		s.Until(100 * time.Millisecond)
		ok.Ack().Expect("BYE").WantAt(0.1).Respond(200)
		if at := <-stopped; at > 200*time.Millisecond {
			s.T.Errorf("the server stopped at %v", at)
		}
	})
}

func TestShutdownGivesUpOnASilentPeer(t *testing.T) {
	run(t, func(s scene) {
		_, ok := s.answered()
		if at := <-s.stopServer(); at < 2*time.Second || at > 2100*time.Millisecond {
			s.T.Errorf("the server stopped at %v, want at its deadline of 2 s", at)
		}
		ok.Dialog.Expect("BYE")
	})
}

// stopServer begins a shutdown, and tells when it is over.
func (s scene) stopServer() <-chan time.Duration {
	s.Sleep(0)
	stopped := make(chan time.Duration, 1)
	go func() {
		s.server.Stop()
		stopped <- s.Now()
	}()
	return stopped
}

func TestEachCallIsOneLogLine(t *testing.T) {
	run(t, func(s scene) {
		invite, ok := s.answered()
		s.Until(1990 * time.Millisecond)
		ok.Dialog.HangUp()
		s.call("annc", ";play=nothing").Expect(404)
		s.call("rbt", "", with("Require: one")).Expect(420)
		s.Sleep(time.Minute)
		s.server.Log.WantEnded(invite, "level=INFO", "from="+s.alice.URI("caller"), "uri="+invite.URI, "duration=1990000000", "packets=100")
		if all, refused := s.server.Log.Lines(""), s.server.Log.Lines("call refused"); len(all) != 3 || len(refused) != 1 {
			s.T.Errorf("three calls made the lines %v", all)
		}
	})
}
