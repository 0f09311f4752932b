package switchboard_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/codectest"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const (
	storeThenRoute = "rules: [subscriber: {guidance: none, MODEL}, route: {MODEL}]"
	lookupURL      = "lookup: 'http://crm.example.net/{called}?from={calling}'"
	music          = `{"ringback": [{"play": ["music"]}]}`
)

// inProfileAndFile gives Bob a tune, and forwarding to Carol on busy and to Dave otherwise.
func inProfileAndFile(t *testing.T, keys string, test func(*subscriberScene)) {
	t.Parallel()
	t.Run("profile", func(t *testing.T) {
		withSubscribers(t, func(s *subscriberScene) {
			s.provision(`{"ringback": [{"play": ["music"]}], "forward": [{"when": ["busy"], "to": "CAROL"}, {"when": ["busy", "no-answer", "unreachable"], "to": "DAVE", "no_answer_seconds": 5}]}`)
			s.serveFile("rules: [subscriber: {MODEL, " + keys + "}]")
			test(s)
		})
	})
	t.Run("file", func(t *testing.T) {
		withSubscribers(t, func(s *subscriberScene) {
			s.serveFile("rules: [{ringback: {play: music}, forward: {to: {busy: 'CAROL', no-answer: 'DAVE', unreachable: 'DAVE'}, no_answer_timeout: 5s, MODEL, " + keys + "}}]")
			test(s)
		})
	})
}

func (s *subscriberScene) answersAt(seconds float64, callee *phone, dialog *siptest.Dialog, heard string) {
	s.T.Helper()
	s.at(seconds)
	dialog.Respond(200, callee.offer(dialog))
	s.at(seconds + 1)
	s.wantHeard(heard)
	s.talk(callee, dialog, callee.RTP)
}

func TestTheTuneWhileBobRingsThenGuidanceAndRingbackForCarol(t *testing.T) {
	inProfileAndFile(t, "guidance: notice", func(s *subscriberScene) {
		s.dial()
		bob := s.ringAt(0.5, s.bob)
		s.at(2)
		bob.Respond(486)
		carol := s.carol.invited().WantIn("History-Info", "cause=486")
		s.at(4.5)
		s.answersAt(7, s.carol, carol.Respond(180), "silence from 0s, music from 500ms, notice from 2s, silence from 4s, ringback from 4.5s, carol from 7s")
		s.dave.WantNothing()
	})
}

func TestEachConditionHasItsOwnTarget(t *testing.T) {
	t.Run("no answer", func(t *testing.T) {
		inProfileAndFile(t, "guidance: notice, invite: during-guidance", func(s *subscriberScene) {
			s.dial()
			s.ringAt(0.5, s.bob)
			s.answersAt(9, s.dave, s.ringAt(6, s.dave), "silence from 0s, music from 500ms, notice from 5.5s, ringback from 7.5s, dave from 9s")
			s.carol.WantNothing()
		})
	})
	t.Run("unreachable", func(t *testing.T) {
		inProfileAndFile(t, "guidance: none", func(s *subscriberScene) {
			s.dial()
			s.bob.invited().Respond(480)
			s.answersAt(3, s.dave, s.ringAt(1, s.dave), "silence from 0s, her own ringing from 1s, dave from 3s")
		})
	})
}

func TestACallerWhoHeardTheTuneGetsRingbackWithoutGuidanceToo(t *testing.T) {
	inProfileAndFile(t, "guidance: none", func(s *subscriberScene) {
		s.dial()
		bob := s.ringAt(0.5, s.bob)
		s.at(2)
		bob.Respond(486)
		s.answersAt(4, s.carol, s.ringAt(2, s.carol), "silence from 0s, music from 500ms, ringback from 2s, carol from 4s")
	})
}

func TestTheTuneIsKeptOverBobsEarlyMediaAndRingbackGivesWayToCarols(t *testing.T) {
	inProfileAndFile(t, "guidance: hello", func(s *subscriberScene) {
		s.dial()
		bob := s.bob.invited().Dialog
		bob.Reliably(180, s.bob.offer(bob), earlyMedia)
		s.at(2)
		bob.Respond(486)
		carol := s.ringAt(3, s.carol)
		s.at(4)
		carol.Reliably(183, s.carol.offer(carol), earlyMedia)
		s.at(5)
		s.wantHeard("music from 0s, hello from 2s, ringback from 3s, carol from 4s")
		carol.Respond(603)
	})
}

func TestBobAnswersDuringHisTune(t *testing.T) {
	inProfileAndFile(t, "guidance: notice", func(s *subscriberScene) {
		s.dial()
		s.answersAt(3, s.bob, s.ringAt(0.5, s.bob), "silence from 0s, music from 500ms, bob from 3s")
		s.Sleep(10 * time.Second)
		s.dave.WantNothing()
	})
}

func from(identity string) siptest.Option { return with("P-Asserted-Identity: " + identity) }

func TestTheFirstEntryThatFitsWins(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.provision(`{"ringback": [{"callers": ["090-1234-5678"], "play": ["hello"]}, {"callers": ["080*", "boss"], "play": ["none"]}, {"play": ["music"]}],
			"forward": [{"when": ["busy"], "to": "CAROL"}, {"when": ["always"], "to": "DAVE", "callers": ["+8170*"]}]}`)
		s.serveFile(storeThenRoute)
		s.wantCall("bob hello", office, from("<sip:taro@ims.example.net>, <tel:+81-90-1234-5678>"))
		s.wantCall("bob hello", office, from("<sip:819012345678@ims.example.net>"))
		s.wantCall("bob", office, from("<tel:+818011112222>"))
		s.wantCall("bob", office, from("<sip:Boss@ims.example.net>"))
		s.wantCall("dave", office, from("<sip:07011112222@ims.example.net>"))
		s.wantCall("bob music", office)
	})
}

func TestEntriesFollowTheirSchedules(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.provision(`{"ringback": [{"schedule": "office", "play": ["hello"]}, {"play": ["music"]}], "forward": [{"when": ["always"], "to": "CAROL", "schedule": "!awake"}]}`)
		s.serveFile("schedules: {office: {zone: Asia/Tokyo, open: [sat 09:00-09:01]}, awake: {zone: Asia/Tokyo, open: [sat 09:00-09:02]}}\n" + storeThenRoute)
		for _, want := range []string{"bob hello", "bob music", "carol"} { // fake time begins on a Saturday, at 09:00 in Tokyo
			s.wantCall(want, office)
			s.Sleep(time.Minute)
		}
	})
}

func TestTunesComeInTurnOrAtRandom(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.provision(`{"ringback": [{"play": ["music", "hello", "notice"]}]}`)
		s.source.put("+81322222222", `{"ringback": [{"play": ["music", "hello"], "order": "random"}]}`)
		s.serveFile(storeThenRoute)
		for _, tune := range []string{"music", "hello", "notice", "music"} {
			s.wantCall("bob "+tune, office)
		}
		// A repeat, and both tunes, fail to come in 40 calls once in 10^11 runs.
		var heard []string
		for repeated := false; !repeated || !slices.Contains(heard, "bob music") || !slices.Contains(heard, "bob hello"); {
			outcome, _ := s.probe("0322222222")
			repeated = repeated || len(heard) > 0 && heard[len(heard)-1] == outcome
			if heard = append(heard, outcome); len(heard) == 40 {
				s.T.Fatalf("heard %q", heard)
			}
		}
	})
}

func TestWhoTheServedUserIs(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.provision(music)
		s.serveFile(storeThenRoute)
		for _, spelling := range []string{office, "0311111111", "03-1111-1111;npdi", "81311111111", "%2B81311111111", "11111111;phone-context=+813"} {
			s.wantCall("bob music", spelling)
		}
		s.wantCall("bob", "0322222222")
		s.wantCall("bob music", "0322222222", with("P-Served-User: <tel:03-1111-1111>;sescase=term;regstate=reg"))
		s.wantCall("bob", office, with("P-Served-User: <sip:+81322222222@ims.example.net>"))
		s.source.take(&s.source.asked)
		for _, sessionCase := range []string{"sescase=orig", "regstate=reg; SesCase = ORIG", "orig", "orig-cdiv", "sescase=orig-cdiv"} {
			s.wantCall("bob", office, with("P-Served-User: <sip:+81311111111@ims.example.net;user=phone>;"+sessionCase))
		}
		s.wantCall("bob", office, with("Route: <sip:"+s.server.Addr.String()+";lr;orig>"))
		s.wantList(&s.source.asked, "")
	})
}

func TestWhatAForwardedInviteSaysOfTheServedUser(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		const servedUser = "P-Served-User: <tel:+81311111111>;sescase=term"
		s.provision(`{"forward": [{"when": ["always"], "to": "+81333333333"}]}`)
		s.serveFile("rules: [subscriber: {guidance: none, notify: true, MODEL}]")
		s.alice.Invite(s.server.URI("desk", ""), s.alice.offer(nil), with(servedUser))
		s.bob.invited().WantNo("P-Served-User").Want("P-Charge-Info: <tel:+81311111111>").WantIn("History-Info", "sip:desk@").Respond(603)
		s.alice.first("181").Want("P-Asserted-Identity: <tel:+81311111111>")

		s.dial(with(servedUser, "Route: <sip:"+s.server.Addr.String()+";lr>, <"+s.dave.URI("odi")+";lr>"))
		s.dave.invited().Want(servedUser).Respond(603)
	})
}

func TestAnEntryThatLeadsToItsOwnSubscriberIsPassedOver(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.provision(`{"ringback": [{"play": ["music"]}], "forward": [{"when": ["always"], "to": "03-1111-1111"}]}`)
		s.serveFile("rules: [subscriber: {guidance: notice, MODEL}]")
		s.wantCall("bob music", office)
	})
}

func TestATuneThatTheCallersCodecLacksCostsNoOtherPrompt(t *testing.T) {
	t.Setenv("PATH", t.TempDir()) // with no ffmpeg, only the built-in prompts exist in AMR
	codectest.WithoutLibraries(t)
	siptest.Run(t, func(w *siptest.World) {
		s := newSubscriberScene(newRelayScene(w, config.Forking))
		s.alice.media = amrOnly
		s.provision(`{"ringback": [{"play": ["music"]}], "forward": [{"when": ["busy"], "to": "CAROL"}]}`)
		s.serveFile("rules: [subscriber: {}]")
		s.dial()
		bob := s.ringAt(0, s.bob)
		s.at(2)
		bob.Respond(486)
		s.carol.invited().Respond(603)
		s.Sleep(time.Second)
		if heard := w.Media.Heard(s.alice.RTP); len(heard) < 2 || heard[0].Prompt != "ringback" || heard[len(heard)-1].Prompt != "transfer" {
			t.Errorf("heard %v, want the country's tone and then the guidance", heard)
		}
	})
}

func TestAChangeReachesTheNextCall(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.serveFile("rules: [subscriber: {guidance: none, MODEL}, reject: {status: 410}]")
		for _, step := range [][2]string{{"", "410"}, {music, "bob music"}, {`{"forward": [{"when": ["always"], "to": "CAROL"}]}`, "carol"}, {"{}", "bob"}, {"", "410"}} {
			s.provision(step[0])
			s.wantCall(step[1], office)
		}
	})
}

func TestTheProfilesLanguageIsThatOfItsPrompts(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.Prompt("fr/notice", time.Second)
		s.provision(`{"locale": "fr", "forward": [{"when": ["always"], "to": "CAROL"}]}`)
		s.serveFile("rules: [subscriber: {guidance: notice, locale: en, MODEL}]")
		invite := s.dial()
		s.answersAt(3, s.carol, s.ringAt(1, s.carol), "fr/notice from 0s, ringback from 1s, carol from 3s")
		s.server.Log.WantEnded(invite, "service=subscriber", "rule=rule 1")
	})
}

func TestNoProfileTouchesAnEmergencyCall(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.source.put("110", s.fill(`{"forward": [{"when": ["always"], "to": "CAROL"}]}`))
		s.provision(`{"forward": [{"when": ["always"], "to": "110"}, {"when": ["always"], "to": "sip:911@192.0.2.1"}]}`)
		s.serveFile("rules: [subscriber: {MODEL}, {match: {called: '11*'}, emergency: {answering_point: 03-9999-9999, domain: '" + s.dave.Addr.String() + "'}}]")
		s.wantCall("dave", "110")
		s.wantList(&s.source.asked, "")
		s.wantCall("bob", office)
	})
}

func TestASlowOrDeadSourceNeverStopsACall(t *testing.T) {
	t.Parallel()
	for source, keys := range map[string]string{"store": "", "lookup": "cache: off, " + lookupURL} {
		for name, fault := range map[string]*profileSource{"slow": {delay: time.Minute}, "dead": {fault: errDown}} {
			t.Run(name+" "+source, func(t *testing.T) {
				withSubscribers(t, func(s *subscriberScene) {
					s.provision(music)
					s.source.put("+81322222222", music)
					s.serveFile("rules: [subscriber: {MODEL, " + keys + "}]")
					s.wantCall("bob music", office)
					s.wantCall("404", "0333333333")

					s.source.change(func() { s.source.delay, s.source.fault = fault.delay, fault.fault })
					if delay := max(s.wantCall("bob music", office), s.wantCall("bob", "0322222222")); delay > 200*time.Millisecond {
						s.T.Errorf("a call was held up for %v", delay)
					}
					if warnings := s.server.Log.Lines("calls go on with the last known profile, or none"); len(warnings) != 1 {
						s.T.Errorf("got the warnings %v, want one", warnings)
					}

					s.source.change(func() { s.source.delay, s.source.fault = 0, nil })
					s.provision("")
					s.wantCall("404", office)
					s.source.change(func() { s.source.fault = errDown })
					s.wantCall("bob", office)
					s.wantList(&s.source.results, strings.ReplaceAll("S:found S:none S:last_known S:unknown S:none S:unknown", "S", source))
				})
			})
		}
	}
}

func TestAllTheSourcesOfACallShareOneDeadline(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.serveFile("rules: [subscriber: {}, subscriber: {}, subscriber: {" + lookupURL + "}, subscriber: {lookup: 'http://other/{called}'}, route: {}]")
		s.source.delay = time.Minute
		if delay := s.wantCall("bob", office); delay > 200*time.Millisecond {
			s.T.Errorf("the call was held up for %v", delay)
		}
		s.wantList(&s.source.results, "store:unknown lookup:unknown lookup:unknown")
	})
}

func TestALateAnswerServesTheNextCall(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.provision(music)
		s.source.delay = time.Second
		s.serveFile("rules: [subscriber: {MODEL, " + lookupURL + "}]")
		s.wantCall("bob", office)
		if delay := s.wantCall("bob music", office); delay > time.Millisecond {
			s.T.Errorf("a cached profile took %v", delay)
		}
	})
}

func TestAServicesAnswersAreCached(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		const asked, stranger = "/%2B81311111111?from=%2B819012345678", "/%2B81322222222?from=%2B819012345678"
		taro := from("<tel:090-1234-5678>")
		s.provision(`{"customer": 7, "ringback": [{"play": ["music"]}]}`)
		s.serveFile("rules: [subscriber: {cache: 10s, MODEL, " + lookupURL + "}, route: {}]")
		for range 2 {
			s.wantCall("bob music", "03-1111-1111", taro)
			s.wantCall("bob", "0322222222", taro)
		}
		s.wantList(&s.source.asked, asked+" "+stranger)

		s.Sleep(10 * time.Second)
		s.provision(`{"ringback": [{"play": ["hello"]}]}`)
		s.source.change(func() { s.source.header = http.Header{"Cache-Control": {"max-age=5, no-store"}} })
		s.wantCall("bob hello", office, taro)
		s.provision(`{"ringback": [{"play": "music"}]}`)
		s.wantCall("bob hello", office, taro)
		s.wantList(&s.source.asked, asked+" "+asked)
		if warnings := s.server.Log.Lines("calls go on with the last known profile, or none"); !strings.Contains(fmt.Sprint(warnings), "crm.example.net") || !strings.Contains(fmt.Sprint(warnings), "ringback[0].play") {
			s.T.Errorf("got the warnings %v", warnings)
		}
	})
}

func TestARuleWithNoCacheAsksForEachCall(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.source.header = http.Header{"Cache-Control": {"max-age=600"}}
		s.serveFile("rules: [subscriber: {cache: off, MODEL, " + lookupURL + "}]")
		s.provision("{}")
		s.wantCall("bob", office)
		s.provision(music)
		s.wantCall("bob music", office)
	})
}

func TestAPartyStaysTextInAURL(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.serveFile("rules: [subscriber: {" + lookupURL + "}, route: {}]")
		s.wantCall("bob", "a%3Fb%23c", from("<sip:x&admin=1%20y@h>"))
		s.wantCall("bob", "..", from("<sip:..%2Fadmin@h>"))
		s.wantList(&s.source.asked, "/a%3Fb%23c?from=x%26admin%3D1%20y /unknown?from=unknown")
	})
}

func TestACallerMayGiveUpWhileItsProfileIsSought(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.provision(music)
		s.source.delay = 100 * time.Millisecond
		s.serveFile(storeThenRoute)
		invite := s.dial()
		s.Sleep(50 * time.Millisecond)
		invite.Cancel()
		s.Sleep(time.Second)
		s.bob.WantNothing()
		s.server.Log.WantEnded(invite, "reason=cancelled")
		s.wantList(&s.source.results, "")
	})
}

func TestAnExtensionIsJudgedByWhoeverEndsUpWithTheCall(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.provision(music)
		s.serveFile("rules: [subscriber: {MODEL}, announce: {play: hello, early: true}]")
		s.wantCall("bob music", office, with("Require: novelty"))
		s.wantCall("420", "0322222222", with("Require: novelty"))
	})
}

func TestARingbackServerIsToldWhoWasCalled(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.serveFile("rules: [ringback: {play: music, ringback_server: 'sip:{called}@" + s.dave.Addr.String() + ";from={calling}', MODEL}]")
		invite := s.dial(from("<sip:a;b%3Bc@h>, <tel:090-1234-5678>"), with("P-Served-User: <tel:0322222222>;sescase=term"))
		s.ringAt(0.5, s.bob)
		asked := s.dave.invited().Want("P-Called-Party-ID: <tel:0322222222>").WantIn("P-Asserted-Identity", "090-1234-5678")
		if want := s.dave.URI("+81322222222") + ";from=+819012345678"; asked.URI != want {
			s.T.Errorf("the server is called as %s, want %s", asked.URI, want)
		}
		invite.Cancel()
	})
}
