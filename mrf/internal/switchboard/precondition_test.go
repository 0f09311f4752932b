package switchboard_test

import (
	"slices"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

var volte = with("Supported: 100rel, precondition")

// qos is a VoLTE phone's preconditions, with the state of its own bearer.
func qos(current string, more ...string) []string {
	return append([]string{
		"a=curr:qos local " + current, "a=curr:qos remote none",
		"a=des:qos mandatory local sendrecv", "a=des:qos optional remote sendrecv",
	}, more...)
}

const asksToConfirm = "a=conf:qos remote sendrecv"

func TestPreconditionsHoldBackEveryMediaService(t *testing.T) {
	t.Parallel()
	announcing := func(c *config.Config) {
		c.Rules = []config.Rule{{Name: "closed", Announce: &config.Announce{Play: "hello", Repeat: 1, Early: true, Final: 480}}}
	}
	for name, test := range map[string]struct {
		service, params string
		next            sipmsg.Status
		heard           string
	}{
		"annc":       {"annc", ";play=hello", 200, "hello 2s-3s"},
		"early annc": {"annc", ";play=hello;early=yes", 480, "hello 2s-3s"},
		"rbt":        {"rbt", ";play=music", 180, "music 2s-4s"},
		"announce":   {office, "", 480, "hello 2s-3s"},
	} {
		for how, option := range map[string]siptest.Option{"Supported": volte, "Require": with("Require: precondition")} {
			for _, method := range []sipmsg.Method{sipmsg.Update, sipmsg.Prack} {
				t.Run(name+"/"+how+"/"+string(method), func(t *testing.T) {
					run(t, func(s scene) {
						invite := s.call(test.service, test.params, option, s.alice.SDP(qos("none")...))
						progress := invite.Expect(183).WantIn("Require", "precondition").WantIn("Require", "100rel").
							WantSDP("a=curr:qos local sendrecv", "a=curr:qos remote none", "a=des:qos mandatory remote sendrecv", asksToConfirm)
						confirm := progress.Prack
						if method == sipmsg.Update {
							d := progress.Pracked()
							d.Send(method, s.alice.SDP(qos("send")...)).Expect(200).WantSDP("a=curr:qos remote recv")
							confirm = func(options ...siptest.Option) *siptest.Request { return d.Send(method, options...) }
						}
						s.Until(2 * time.Second)
						s.alice.WantNothing()
						confirm(s.alice.SDP(qos("sendrecv")...)).Expect(200).WantSDP("a=curr:qos remote sendrecv")
						switch next := invite.Expect(test.next); test.next {
						case 200:
							next.WantIn("Supported", "precondition").Ack().Expect("BYE").Respond(200)
						case 180:
							next.Want("P-Early-Media: sendrecv").Pracked()
							s.Until(4 * time.Second)
							s.cancel(invite)
						default:
						}
						s.wantHeard(test.heard)
					}, announcing)
				})
			}
		}
	}
}

func TestPreconditionsThatNeedNoWait(t *testing.T) {
	t.Parallel()
	for name, lines := range map[string][]string{
		"met":      qos("sendrecv"),
		"optional": {"a=curr:qos local none", "a=curr:qos remote none", "a=des:qos optional local sendrecv", "a=des:qos none remote sendrecv"},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(s scene) {
				ok := s.call("annc", ";play=hello", volte, s.alice.SDP(lines...)).Expect(200).WantSDP("a=curr:qos local sendrecv")
				ok.Ack().Expect("BYE").Respond(200)
				s.wantHeard("hello 0s-1s")
			})
		})
	}
}

func TestEndToEndPreconditions(t *testing.T) {
	run(t, func(s scene) {
		const desired = "a=des:qos mandatory e2e sendrecv"
		invite := s.call("annc", ";play=hello;early=yes", volte, s.alice.SDP("a=curr:qos e2e none", desired))
		d := invite.Expect(183).WantSDP("a=curr:qos e2e send\r", desired, "a=conf:qos e2e recv").Pracked()
		s.Until(time.Second)
		d.Send("UPDATE", s.alice.SDP("a=curr:qos e2e send", desired)).Expect(200).WantSDP("a=curr:qos e2e sendrecv")
		invite.Expect(480)
		s.wantHeard("hello 1s-2s")
	})
}

func TestAMovedStreamWaitsForItsNewBearer(t *testing.T) {
	run(t, func(s scene) {
		elsewhere := s.Peer().RTP
		invite := s.call("rbt", ";play=music", volte, s.alice.SDP(qos("sendrecv")...))
		d := invite.Expect(180).Pracked()
		s.Until(time.Second)
		d.Send("UPDATE", s.alice.SDPAt(elsewhere, qos("none")...)).Expect(200).WantSDP("a=curr:qos remote none", asksToConfirm)
		s.Until(2 * time.Second)
		d.Send("UPDATE", s.alice.SDPAt(elsewhere, qos("sendrecv")...)).Expect(200)
		s.Until(3 * time.Second)
		s.cancel(invite)
		s.wantHeard("music 0s-1s")
		s.WantHeard(elsewhere, "music 2s-3s")
	})
}

func TestPreconditionFailures(t *testing.T) {
	run(t, func(s scene) {
		invite := s.call("annc", ";play=hello", volte, s.alice.SDP(qos("none")...))
		invite.Expect(183).Pracked()
		invite.Expect(580).WantAt(15).Want("Reason: Q.850;cause=47").WantSDP("m=audio 0 ", "a=des:qos failure remote sendrecv")
		s.server.Log.WantEnded(invite, "reason=no_bearer", "packets=0")

		s.call("annc", ";play=hello", volte, s.alice.SDP("a=des:sec mandatory e2e send")).Expect(580).WantSDP("a=des:sec unknown e2e recv")
		s.call("annc", ";play=hello", with("Supported: precondition"), s.alice.SDP(qos("none")...)).Expect(421).Want("Require: 100rel")
		s.wantHeard()
	})
}

// dialVoLTE calls from a phone whose bearer is not up yet.
func (s *relayScene) dialVoLTE(more ...string) {
	s.alice.media = qos("none", more...)
	s.dial(volte)
}

// confirm brings Alice's bearer up at 1 s, and says so in the dialog of her first 183.
func (s *relayScene) confirm() {
	s.T.Helper()
	s.confirmAt(1)
}

func (s *relayScene) confirmAt(seconds float64) {
	s.T.Helper()
	s.at(seconds)
	s.WantHeard(s.alice.RTP)
	if slices.ContainsFunc(s.alice.Received(), func(m *siptest.Message) bool { return m.Is("180") || m.Is("200 INVITE") }) {
		s.T.Error("Alice got a 180 or a 200 before her bearer was up")
	}
	s.alice.mu.Lock()
	s.alice.media = qos("sendrecv")
	s.alice.mu.Unlock()
	d := s.alice.first("183").WantIn("Require", "precondition").Dialog
	d.Send("UPDATE", s.alice.offer(d))
}

// reserving answers an INVITE as a VoLTE phone does, which then waits for the caller.
func reserving(callee *phone, d *siptest.Dialog) *siptest.Dialog {
	callee.mu.Lock()
	callee.media = qos("sendrecv", asksToConfirm)
	callee.mu.Unlock()
	return d.Reliably(183, callee.offer(d), with("Require: 100rel, precondition"))
}

func wantToldReady(callee *phone) { callee.first("UPDATE").WantSDP("a=curr:qos local sendrecv") }

func TestGuidanceAndTheOnwardInviteWaitForTheBearer(t *testing.T) {
	t.Parallel()
	const heard = "silence from 0s, notice from 1s, ringback from 3s, carol from 5s"
	for name, test := range map[string]struct {
		offered     []string
		volteCallee bool
	}{"plain callee": {}, "VoLTE callee": {volteCallee: true}, "inactive until ready": {offered: []string{"a=inactive"}}} {
		t.Run(name, func(t *testing.T) {
			inBothModels(t, func(s *relayScene) {
				s.forwarding(duringGuidance)
				s.dialVoLTE(test.offered...)
				s.confirm()
				invite := s.carol.invited().WantIn("Supported", "precondition").WantNo("Require").WantSDP("a=curr:qos local sendrecv")
				if test.offered != nil {
					invite.WantSDP("a=sendrecv")
				}
				if test.volteCallee {
					reserving(s.carol, invite.Dialog)
				}
				s.at(2)
				s.talkAt(5, s.carol, invite.Respond(180), heard)
			})
		})
	}
}

func (s *relayScene) talkAt(seconds float64, callee *phone, d *siptest.Dialog, heard string) {
	s.T.Helper()
	s.at(seconds)
	d.Respond(200, callee.offer(d))
	s.at(seconds + 1)
	s.wantHeard(heard)
	s.talk(callee, d, callee.RTP)
}

func TestTranslationWaitsForTheBearer(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.serve(s.bob.Addr, config.Rule{Translate: &config.Translate{To: s.carol.URI("carol"), Guidance: "notice", Invite: config.AfterGuidance, Onward: s.onward()}})
		s.dialVoLTE()
		s.confirm()
		s.talkAt(5, s.carol, s.ringAt(3, s.carol), "silence from 0s, notice from 1s, ringback from 3s, carol from 5s")
	})
}

func TestAForwardedCallThatNeverGetsItsBearer(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding()
		s.dialVoLTE()
		s.at(16)
		s.alice.wantMessages("183a+sdp/sendrecv 580+sdp")
		if got := s.carol.Received(); len(got) > 0 {
			s.T.Errorf("Carol got %v", got)
		}
	})
}

func (s *relayScene) customRingback(server string) {
	onward := s.onward()
	onward.Ringback, onward.RingbackServer = "music", server
	s.serve(s.bob.Addr, config.Rule{Ringback: &onward})
}

func TestRingbackWaitsForTheBearer(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]func(*relayScene){
		"plain callee": func(s *relayScene) {
			s.customRingback("")
			s.dialVoLTE()
			bob := s.ringAt(0.5, s.bob)
			s.confirm()
			s.talkAt(3, s.bob, bob, "silence from 0s, music from 1s, bob from 3s")
			s.alice.first("180")
		},
		"VoLTE callee": func(s *relayScene) {
			s.customRingback("")
			s.dialVoLTE()
			bob := reserving(s.bob, s.bob.invited().WantSDP("a=curr:qos local none").Dialog)
			s.confirm()
			s.at(2)
			wantToldReady(s.bob)
			s.talkAt(4, s.bob, bob.Respond(180), "silence from 0s, music from 2s, bob from 4s")
		},
		"ringback server": func(s *relayScene) {
			var rule config.Forward
			s.withRingbackServer("rbt", ";play=music")(&rule)
			s.customRingback(rule.RingbackServer)
			s.dialVoLTE()
			bob := s.ringAt(0.5, s.bob)
			s.confirm()
			s.talkAt(3, s.bob, bob, "silence from 0s, server's music from 1s, bob from 3s")
		},
		"an early answer waits too": func(s *relayScene) {
			s.customRingback("")
			s.dialVoLTE()
			bob := s.ringAt(0.2, s.bob)
			s.at(0.5)
			bob.Respond(200, s.bob.offer(bob))
			s.confirm()
			s.at(2)
			s.wantHeard("silence from 0s, bob from 1s")
			s.talk(s.bob, bob, s.bob.RTP)
		},
		"a fork that the caller never sees is told": func(s *relayScene) {
			s.customRingback("")
			s.dialVoLTE()
			invite := s.bob.invited()
			invite.Respond(180)
			s.at(0.5)
			mobile := reserving(s.bob, invite.Fork("mobile"))
			s.confirm()
			s.at(2)
			wantToldReady(s.bob)
			s.talkAt(3, s.bob, mobile, "silence from 0s, music from 1s, bob from 3s")
		},
		"the callee's media ends our wait": func(s *relayScene) {
			s.customRingback("")
			s.dialVoLTE()
			bob := s.ringAt(0.5, s.bob)
			s.at(1)
			bob.Reliably(183, s.bob.SDP(), earlyMedia)
			s.talkAt(20, s.bob, bob, "silence from 0s, bob from 1s")
		},
		"no bearer": func(s *relayScene) {
			s.customRingback("")
			s.dialVoLTE()
			s.ringAt(1, s.bob)
			s.at(17)
			s.alice.wantMessages("183a+sdp/sendrecv 580+sdp")
			s.bob.first("CANCEL")
		},
	} {
		t.Run(name, func(t *testing.T) { inBothModels(t, test) })
	}
}

func TestBusyBeforeTheBearerIsUp(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(when(config.Busy))
		s.dialVoLTE()
		bob := reserving(s.bob, s.bob.invited().Dialog)
		s.at(0.5)
		bob.Respond(486)
		s.confirm() // in the forking model, on Bob's dialog
		s.talkAt(5, s.carol, s.ringAt(3, s.carol), "silence from 0s, notice from 1s, ringback from 3s, carol from 5s")
	})
}

func TestAConfirmationOnTheCalleesDialogEndsTheWaitAtOnce(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(when(config.Busy))
		s.dialVoLTE()
		bob := reserving(s.bob, s.bob.invited().Dialog)
		s.at(0.5)
		bob.Respond(486) // the guidance may wait until 15.5 s
		s.confirmAt(14)
		s.talkAt(18, s.carol, s.ringAt(16, s.carol), "silence from 0s, notice from 14s, ringback from 16s, carol from 18s")
	})
}

func TestASecondCalleeLearnsThatTheBearerIsUp(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(when(config.Busy), unguided)
		s.dialVoLTE()
		bob := reserving(s.bob, s.bob.invited().Dialog)
		s.at(0.5)
		bob.Respond(486)
		carol := reserving(s.carol, s.carol.invited().WantSDP("a=curr:qos local none").Dialog)
		s.at(0.9)
		latest := s.alice.Received()
		s.confirm()
		for _, m := range latest { // a phone confirms in each dialog that asks it to
			if m.Is("183") && m.Dialog != s.alice.first("183").Dialog {
				m.Dialog.Send("UPDATE", s.alice.offer(m.Dialog))
			}
		}
		s.at(2)
		wantToldReady(s.carol)
		s.talkAt(4, s.carol, carol.Respond(180), "silence from 0s, her own ringing from 2s, carol from 4s")
	})
}

func TestAStreamThatWeRefuseHoldsUpNoCallee(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding()
		s.alice.media = slices.Concat(qos("sendrecv"), []string{"m=video 4002 RTP/AVP 31"}, qos("none"))
		s.dial(volte)
		invite := s.carol.invited()
		if sdp.New([]byte(invite.SDP())).HasUnmetPreconditions() {
			s.T.Errorf("Carol is asked to wait for a confirmation that cannot reach her:\n%s", invite.SDP())
		}
		invite.Respond(603)
	})
}

func TestAssistWithPreconditions(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		forwarder := s.forwarding(func(f *config.Forward) { f.Ringback, f.Notify = config.None, true })
		s.hosts[forwarder.Addr.Addr()] = "forwarder's "
		s.serve(forwarder.Addr, config.Rule{Assist: new(s.onward())})
		s.dialVoLTE()
		s.confirm()
		s.talkAt(5, s.carol, s.ringAt(3.1, s.carol), "silence from 0s, forwarder's notice from 1s, silence from 3s, ringback from 3s, carol from 5s")
	})
}

func TestAPlainRelayLeavesPreconditionsToTheEnds(t *testing.T) {
	t.Parallel()
	start := func(s trunk) (*siptest.Request, *siptest.Message) {
		invite := s.call(trunkB, with("Route: <"+s.hop.URI("b")+";lr>", "Supported: 100rel", "Require: precondition"), s.alice.SDP(qos("none")...))
		return invite, s.onward(s.hop, trunkB).Want("Require: precondition").WantSDP("a=curr:qos local none")
	}
	trunkRun(t, "a callee without them", func(s trunk) {
		invite, onward := start(s)
		s.fail(onward, 420, with("Unsupported: precondition"))
		invite.Expect(420).Want("Unsupported: precondition")
	})
	trunkRun(t, "a confirmation that overtakes the callee's PRACK", func(s trunk) {
		invite, onward := start(s)
		callee := onward.Dialog.Reliably(183, s.hop.SDP(qos("sendrecv", asksToConfirm)...))
		prack := callee.Expect("PRACK")
		invite.Expect(183).WantIn("Require", "precondition").WantSDP(asksToConfirm).Pracked(s.alice.SDP(qos("sendrecv")...))
		prack.Respond(200)
		callee.Expect("UPDATE").WantSDP("a=curr:qos local sendrecv").Respond(200, s.hop.SDP(qos("sendrecv")...))
		s.decline(invite, onward)
	})
}
