package switchboard_test

import (
	"net/netip"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// answerAt lets Carol answer, and checks all that Alice received and heard a second later.
func (s *relayScene) answerAt(seconds float64, carol *siptest.Dialog, heard, messages string) {
	s.T.Helper()
	s.at(seconds)
	carol.Respond(200, s.carol.offer(carol))
	s.at(seconds + 1)
	s.wantHeard(heard)
	s.alice.wantMessages(messages)
	s.talk(s.carol, carol, s.carol.RTP)
}

func (s *relayScene) ringAt(seconds float64, callee *phone) *siptest.Dialog {
	s.T.Helper()
	invite := callee.invited()
	s.at(seconds)
	return invite.Respond(180)
}

func TestWithoutGuidanceThePhoneRingsByItself(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(unguided)
		s.dial()
		s.answerAt(3, s.ringAt(1, s.carol), "silence from 0s, her own ringing from 1s, carol from 3s", "180a 200a+sdp")
		s.WantHeard(s.alice.RTP)
	})
}

func TestGuidanceThenRingback(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding()
		invite := s.dial()
		s.answerAt(6, s.ringAt(3, s.carol), "notice from 0s, silence from 2s, ringback from 3s, carol from 6s", s.either(
			"183a+sdp/sendrecv 180a/sendrecv 200b+sdp",
			"183a+sdp/sendrecv 180a/sendrecv UPDATEa+sdp 200a"))
		s.server.Log.WantEnded(invite, "reason=caller_hung_up", "guidance_provided=true", "forwarding_started=true", "early_media_after_forwarding=true")
	})
}

func TestRingingDuringTheGuidanceLeavesNoGap(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(duringGuidance)
		s.dial()
		s.answerAt(4, s.ringAt(0.5, s.carol), "notice from 0s, ringback from 2s, carol from 4s", s.either(
			"183a+sdp/sendrecv 180a/sendrecv 200b+sdp",
			"183a+sdp/sendrecv 180a/sendrecv UPDATEa+sdp 200a"))
	})
}

// withRingbackServer starts a second server, whose audio is heard as "server's".
func (s *relayScene) withRingbackServer(service, params string) func(*config.Forward) {
	server := s.Server()
	s.hosts[server.Addr.Addr()] = "server's "
	return func(f *config.Forward) { f.RingbackServer = server.URI(service, params) }
}

func TestRingbackFromASeparateServer(t *testing.T) {
	for service, params := range map[string]string{"rbt": ";play=music", "annc": ";play=music;repeat=forever"} {
		t.Run(service, func(t *testing.T) {
			inBothModels(t, func(s *relayScene) {
				s.forwarding(duringGuidance, s.withRingbackServer(service, params))
				s.dial()
				s.answerAt(4, s.ringAt(1, s.carol), "notice from 0s, server's music from 2s, carol from 4s", s.either(
					"183a+sdp/sendrecv 183a/inactive 180b+sdp/sendonly 200c+sdp",
					"183a+sdp/sendrecv 180a/sendonly UPDATEa+sdp UPDATEa+sdp 200a"))
			})
		})
	}
}

func TestTheCalleesEarlyMediaPasses(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(unguided)
		s.dial()
		carol := s.carol.invited().Dialog.Reliably(183, s.carol.SDP(), earlyMedia)
		s.at(1)
		s.answerAt(3, carol.Respond(180), "carol from 0s", "183a+sdp/sendonly 180a/sendonly 200a")
		s.WantHeard(s.alice.RTP)
	})
}

func TestGuidanceThenTheCalleesEarlyMedia(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding()
		s.dial()
		carol := s.carol.invited().Dialog.Reliably(180, s.carol.SDP(), earlyMedia)
		s.answerAt(5, carol, "notice from 0s, carol from 2s", s.either(
			"183a+sdp/sendrecv 183a/inactive 180b+sdp/sendonly 200b",
			"183a+sdp/sendrecv 180a/sendonly UPDATEa+sdp 200a"))
		if spans := s.Media.Heard(s.alice.RTP); len(spans) != 1 {
			s.T.Errorf("we sent %v, want the guidance alone", spans)
		}
	})
}

func TestOurDialogEndsWith199IfTheCallerSupportsIt(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding()
		s.dial(with199)
		s.answerAt(5, s.carol.invited().Respond(180, s.carol.SDP(), earlyMedia), "notice from 0s, carol from 2s", s.either(
			"183a+sdp/sendrecv 199a 180b+sdp/sendonly 200b",
			"183a+sdp/sendrecv 180a/sendonly UPDATEa+sdp 200a"))
	})
}

func TestOwnMediaIsKept(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(duringGuidance, keepingOwn)
		s.dial()
		invite := s.carol.invited()
		s.at(1)
		carol := invite.Dialog.Reliably(183, s.carol.SDP(), earlyMedia)
		s.at(3)
		s.answerAt(5, carol.Reliably(183, earlyMedia), "notice from 0s, ringback from 2s, carol from 5s", s.either(
			"183a+sdp/sendrecv 180a/sendrecv 200b+sdp",
			"183a+sdp/sendrecv 180a/sendrecv UPDATEa+sdp 200a"))
	})
}

func TestTheCalleeCutsTheGuidanceShort(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(duringGuidance)
		s.dial()
		invite := s.carol.invited()
		s.at(1)
		s.answerAt(5, invite.Dialog.Reliably(183, s.carol.SDP(), earlyMedia), "notice from 0s, carol from 1s", s.either(
			"183a+sdp/sendrecv 183a/inactive 183b+sdp/sendonly 200b",
			"183a+sdp/sendrecv 183a/sendonly UPDATEa+sdp 200a"))
	})
}

func TestSDPAloneIsNoPromiseOfAudio(t *testing.T) {
	for name, header := range map[string]siptest.Option{"no header": with(), "inactive": with("P-Early-Media: inactive")} {
		t.Run(name, func(t *testing.T) {
			inBothModels(t, func(s *relayScene) {
				s.forwarding(duringGuidance)
				s.dial()
				carol := s.carol.invited().Dialog.Reliably(183, s.carol.SDP(), header)
				s.at(1)
				s.answerAt(4, carol.Reliably(180), "notice from 0s, ringback from 2s, carol from 4s", s.either(
					"183a+sdp/sendrecv 180a/sendrecv 200b+sdp",
					"183a+sdp/sendrecv 180a/sendrecv UPDATEa+sdp 200a"))
			})
		})
	}
}

func TestUnlessThePeerIsKnownToMeanIt(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		cfg := *s.forwarding().Config
		cfg.SIP.EarlyMediaFromSDP = []netip.Prefix{netip.PrefixFrom(s.carol.Addr.Addr(), 32)}
		s.server.Reconfigure(&cfg)
		s.dial()
		s.answerAt(4, s.carol.invited().Respond(183, s.carol.SDP()), "notice from 0s, carol from 2s", s.either(
			"183a+sdp/sendrecv 183a/inactive 183b+sdp/sendonly 200b",
			"183a+sdp/sendrecv 183a/sendonly UPDATEa+sdp 200a"))
	})
}

func TestRingbackThenTheCalleesEarlyMediaThenRingbackAgain(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(duringGuidance)
		s.dial()
		carol := s.ringAt(1, s.carol)
		s.at(4)
		carol.Reliably(183, s.carol.SDP(), earlyMedia)
		s.at(6)
		carol.Reliably(183, with("P-Early-Media: inactive"))
		s.answerAt(8, carol, "notice from 0s, ringback from 2s, carol from 4s, ringback from 6s, carol from 8s", s.either(
			"183a+sdp/sendrecv 180a/sendrecv 183a/inactive 183b+sdp/sendonly 183b/inactive 180a/sendrecv 200b",
			"183a+sdp/sendrecv 180a/sendrecv 183a/sendonly UPDATEa+sdp 180a/sendrecv UPDATEa+sdp UPDATEa+sdp 200a"))
	})
}

func TestAnAnswerDuringTheGuidance(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(duringGuidance)
		s.dial()
		s.answerAt(1, s.carol.invited().Dialog, "notice from 0s, carol from 1s", s.either(
			"183a+sdp/sendrecv 200b+sdp",
			"183a+sdp/sendrecv UPDATEa+sdp 200a"))
	})
}

func TestTheAnswerWaitsForThePrack(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(duringGuidance)
		s.Net.Drop("PRACK", 2) // the third copy comes at 1.5 s
		s.dial()
		carol := s.carol.invited().Respond(200, s.carol.SDP())
		s.at(1.4)
		s.alice.wantMessages("183a+sdp/sendrecv")
		s.at(2)
		s.alice.wantMessages(s.either("183a+sdp/sendrecv 200b+sdp", "183a+sdp/sendrecv UPDATEa+sdp 200a"))
		s.talk(s.carol, carol, s.carol.RTP)
	})
}

func TestAFailureFollowsTheCalleesEarlyMedia(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding()
		invite := s.dial()
		carol := s.carol.invited().Dialog.Reliably(183, s.carol.SDP(), earlyMedia)
		s.at(4)
		carol.Respond(486, with("Reason: Q.850;cause=17"))
		s.at(5)
		s.wantHeard("notice from 0s, carol from 2s, silence from 4s")
		s.alice.wantMessages(s.either(
			"183a+sdp/sendrecv 183a/inactive 183b+sdp/sendonly 486",
			"183a+sdp/sendrecv 183a/sendonly UPDATEa+sdp 486"))
		s.alice.last().Want("Reason: Q.850;cause=17")
		s.server.Log.WantEnded(invite, "reason=callee_failed", "status=486")
	})
}

func TestAFailureAnnouncementComesFirst(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(func(f *config.Forward) { f.Failure = "hello" })
		s.dial()
		carol := s.carol.invited().Dialog.Reliably(183, s.carol.SDP(), earlyMedia)
		s.at(4)
		carol.Respond(603, with("Reason: Q.850;cause=21"))
		s.at(6)
		s.wantHeard("notice from 0s, carol from 2s, hello from 4s, silence from 5s")
		s.alice.wantMessages(s.either(
			"183a+sdp/sendrecv 183a/inactive 183b+sdp/sendonly 183b/inactive 183a/sendrecv 603",
			"183a+sdp/sendrecv 183a/sendonly UPDATEa+sdp 183a/sendrecv UPDATEa+sdp 603"))
		s.alice.last().Want("Reason: Q.850;cause=21")
	})
}

func TestAnyForkMayAnswer(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding()
		s.dial()
		invite := s.carol.invited()
		mobileRTP := netip.AddrPortFrom(s.carol.RTP.Addr(), 4010)
		s.voices[mobileRTP] = "mobile"
		desk := invite.Fork("desk").Reliably(183, s.carol.SDP(), earlyMedia)
		mobile := invite.Fork("mobile").Reliably(180, s.carol.SDPAt(mobileRTP))
		s.carol.edit(mobile, func(d *phoneDialog) { d.local, d.remote = mobileRTP, invite.RTP() })
		s.at(4)
		mobile.Respond(200)
		s.at(4.5)
		desk.Respond(200)
		s.at(5)
		s.wantHeard("notice from 0s, carol from 2s, mobile from 4s")
		s.alice.wantMessages(s.either(
			"183a+sdp/sendrecv 183a/inactive 183b+sdp/sendonly 180b 200c+sdp",
			"183a+sdp/sendrecv 183a/sendonly UPDATEa+sdp 180a UPDATEa+sdp 200a"))
		s.carol.wantMessages("INVITEa+sdp PRACKa PRACKa ACKa ACKa BYEa")
		if s.carol.last().Dialog != desk {
			s.T.Error("the BYE did not go to the fork that answered late")
		}
		s.talk(s.carol, mobile, mobileRTP)
	})
}

func TestOurRingbackStandsInForTheServers(t *testing.T) {
	const own = "183a+sdp/sendrecv 180a/sendrecv "
	for name, server := range map[string]func(*relayScene) func(*config.Forward){
		"refuses": func(s *relayScene) func(*config.Forward) { return s.withRingbackServer("rbt", ";play=missing") },
		"is silent": func(*relayScene) func(*config.Forward) {
			return func(f *config.Forward) { f.RingbackServer = "sip:rbt@127.0.9.9" }
		},
	} {
		t.Run(name, func(t *testing.T) {
			inBothModels(t, func(s *relayScene) {
				s.forwarding(duringGuidance, server(s))
				s.dial()
				s.answerAt(6, s.ringAt(1, s.carol), "notice from 0s, ringback from 2s, carol from 6s", s.either(own+"200b+sdp", own+"UPDATEa+sdp 200a"))
			})
		})
	}
}

func TestTheServerEndsWhileItRings(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(duringGuidance, s.withRingbackServer("annc", ";play=hello;early=yes"))
		s.dial(with199)
		s.answerAt(5, s.ringAt(1, s.carol), "notice from 0s, server's hello from 2s, silence from 3s, ringback from 3s, carol from 5s", s.either(
			"183a+sdp/sendrecv 199a 180b+sdp/sendonly 199b 180c+sdp/sendrecv 200d+sdp",
			"183a+sdp/sendrecv 180a/sendonly UPDATEa+sdp 180a/sendrecv UPDATEa+sdp UPDATEa+sdp 200a"))
	})
}

func TestNoAnswerAfterTheDialledPartysEarlyMediaNeedsRingbackToo(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(unguided, when(config.NoAnswer))
		s.dial()
		s.bob.invited().Dialog.Reliably(180, s.bob.SDP(), earlyMedia)
		s.answerAt(8, s.ringAt(5.5, s.carol), "bob from 0s, her own ringing from 5s, ringback from 5.5s, carol from 8s", s.either(
			"180a+sdp/sendonly 183a/inactive 180b+sdp/sendrecv 200c+sdp",
			"180a+sdp/sendonly 183a/inactive 180a/sendrecv UPDATEa+sdp UPDATEa+sdp 200a"))
		s.bob.wantMessages("INVITEa+sdp PRACKa CANCELa ACKa")
	})
}

func TestConditionalForwardingPlaysItsGuidanceAfterTheDialledPartysLeg(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(when(config.Busy), duringGuidance)
		s.dial()
		bob := s.bob.invited().Dialog.Reliably(183, s.bob.SDP(), earlyMedia)
		s.at(1)
		bob.Respond(486)
		s.answerAt(5, s.ringAt(2, s.carol), "bob from 0s, notice from 1s, ringback from 3s, carol from 5s", s.either(
			"183a+sdp/sendonly 183a/inactive 183b+sdp/sendrecv 180b/sendrecv 200c+sdp",
			"183a+sdp/sendonly 183a/sendrecv UPDATEa+sdp 180a/sendrecv UPDATEa+sdp 200a"))
	})
}

func TestTheSubscribersMusicPlaysFromTheFirst180(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		rule := s.onward()
		rule.Ringback, rule.EarlyMedia = "music", config.KeepOwn
		s.serve(s.carol.Addr, config.Rule{Ringback: &rule})
		dialled := s.dial()
		invite := s.carol.invited().WantNo("History-Info")
		if invite.URI != dialled.URI {
			s.T.Errorf("the call went on to %s", invite.URI)
		}
		s.at(1)
		s.answerAt(6, invite.Dialog.Reliably(180, s.carol.SDP(), earlyMedia), "silence from 0s, music from 1s, carol from 6s", s.either(
			"180a+sdp/sendrecv 200b+sdp",
			"180a+sdp/sendrecv UPDATEa+sdp 200a"))
	})
}

func TestAssistEndsTheSilenceOfAnotherForwardingServer(t *testing.T) {
	for name, assisted := range map[string]bool{"assisted": true, "alone": false} {
		t.Run(name, func(t *testing.T) {
			inBothModels(t, func(s *relayScene) {
				forwarder := s.forwarding(func(f *config.Forward) { f.Ringback, f.Model = config.None, config.Forking })
				heard := "notice from 0s, silence from 2s, carol from 5s"
				if rule := s.onward(); assisted {
					s.serve(forwarder.Addr, config.Rule{Assist: &rule})
					heard = "notice from 0s, silence from 2s, ringback from 3s, carol from 5s"
				}
				s.dial()
				carol := s.ringAt(3, s.carol)
				s.at(5)
				carol.Respond(200, s.carol.SDP())
				s.at(6)
				s.wantHeard(heard)
				s.talk(s.carol, carol, s.carol.RTP)
			})
		})
	}
}

func TestAssistRecognisesForwardingInEachWay(t *testing.T) {
	for name, forward := range map[string]func(*relayScene, *siptest.Message){
		"181": func(_ *relayScene, invite *siptest.Message) { invite.Respond(181) },
		"history": func(_ *relayScene, invite *siptest.Message) {
			invite.Respond(183, with("History-Info: <sip:b@x>;index=1, <sip:c@x;cause=302>;index=1.1;mp=1"))
		},
		"second pass": func(s *relayScene, invite *siptest.Message) {
			s.bob.Invite(s.server.URI("+81333333333", ""), s.alice.SDP(), with("Call-ID: "+invite.ID.CallID, "From: "+invite.Header("From")))
			s.carol.invited().Respond(486) // it is relayed, and not assisted again
		},
	} {
		t.Run(name, func(t *testing.T) {
			inBothModels(t, func(s *relayScene) {
				rule := s.onward()
				s.serve(s.carol.Addr, config.Rule{Assist: &rule})
				s.dial()
				invite := s.carol.invited()
				invite.Dialog.Reliably(183, s.carol.SDP(), earlyMedia)
				s.at(1)
				forward(s, invite)
				s.at(2)
				invite.Respond(180)
				s.at(4)
				invite.Respond(200)
				s.at(5)
				s.wantHeard("carol from 0s, ringback from 2s, carol from 4s")
				s.talk(s.carol, invite.Dialog, s.carol.RTP)
			})
		})
	}
}
