package switchboard_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const musicThenCarol = `{"ringback": [{"play": ["music"]}], "forward": [{"when": ["busy", "no-answer"], "to": "CAROL", "no_answer_seconds": 3}]}`

// busyAt has Bob ring from half a second on, and then be busy.
func (s *subscriberScene) busyAt(seconds float64) {
	bob := s.ringAt(0.5, s.bob)
	s.at(seconds)
	bob.Respond(486)
}

func TestEveryKindOfCallerHearsTheTuneTheGuidanceAndRingback(t *testing.T) {
	t.Parallel()
	for name, dial := range map[string]func(*subscriberScene){
		"no gate":   func(s *subscriberScene) { s.dial(notGated) },
		"no 100rel": func(s *subscriberScene) { s.dial(notGated, no100rel, noUpdate) },
		"no offer":  func(s *subscriberScene) { s.dialWithoutOffer() },
	} {
		t.Run(name, func(t *testing.T) {
			withSubscribers(t, func(s *subscriberScene) {
				s.provision(musicThenCarol)
				s.serveFile("rules: [subscriber: {guidance: notice, MODEL}]")
				dial(s)
				s.busyAt(2)
				s.answersAt(6, s.carol, s.ringAt(4, s.carol), "silence from 0s, music from 500ms, notice from 2s, ringback from 4s, carol from 6s")
			})
		})
	}
}

func TestTheTuneWaitsForTheBearer(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.provision(musicThenCarol)
		s.serveFile("rules: [subscriber: {guidance: notice, MODEL}]")
		s.dialVoLTE()
		bob := reserving(s.bob, s.bob.invited().Dialog)
		s.confirm()
		s.at(2)
		bob.Respond(180)
		carol := s.carol.invited().WantSDP("a=curr:qos local sendrecv").Respond(180)
		s.talkAt(9, s.carol, carol, "silence from 0s, music from 2s, notice from 5s, ringback from 7s, carol from 9s")
	})
}

func TestARingbackServerPlaysOnlyAfterTheTune(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		var rule config.Forward
		s.withRingbackServer("rbt", ";play=hello")(&rule)
		s.provision(musicThenCarol)
		s.serveFile("rules: [subscriber: {guidance: notice, invite: during-guidance, ringback_server: '" + rule.RingbackServer + "', MODEL}]")
		s.dial()
		s.busyAt(2)
		s.answersAt(6, s.carol, s.ringAt(3, s.carol), "silence from 0s, music from 500ms, notice from 2s, server's hello from 4s, carol from 6s")
	})
}

func TestADeflectionEndsTheTune(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.provision(musicThenCarol)
		s.serveFile("rules: [subscriber: {guidance: notice, redirect: follow, MODEL}]")
		s.dial()
		bob := s.ringAt(0.5, s.bob)
		s.at(2)
		bob.Respond(302, with("Contact: <"+s.dave.URI("dave")+">"))
		s.answersAt(9, s.dave, s.ringAt(4, s.dave), "silence from 0s, music from 500ms, notice from 2s, ringback from 4s, dave from 9s")
		s.carol.WantNothing()
	})
}

func TestAnAnswerThatCrossesTheCancelIsHungUp(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.provision(musicThenCarol)
		s.serveFile("rules: [subscriber: {guidance: notice, MODEL}]")
		s.bob.intercept = func(m *siptest.Message) bool { return m.Is("CANCEL") && m.Respond(200) != nil }
		s.dial()
		bob := s.ringAt(0.5, s.bob)
		s.at(3.502)
		bob.Respond(200, s.bob.offer(bob))
		s.answersAt(7, s.carol, s.ringAt(5.5, s.carol), "silence from 0s, music from 500ms, notice from 3.5s, ringback from 5.5s, carol from 7s")
		s.bob.first("BYE")
	})
}

func TestACallThatIsForwardedToASubscriberGetsThatOnesTune(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.serveFile("rules: [subscriber: {guidance: notice, MODEL}]")
		s.provision(`{"ringback": [{"play": ["music"]}], "forward": [{"when": ["busy"], "to": "` + s.server.URI("+81333333333", "") + `"}]}`)
		s.source.put("+81333333333", `{"ringback": [{"play": ["hello"]}]}`)
		s.dial(with("P-Served-User: <tel:+81311111111>;sescase=term"))
		s.busyAt(2)
		s.answersAt(6, s.bob, s.ringAt(4, s.bob), "silence from 0s, music from 500ms, notice from 2s, hello from 4s, bob from 6s")
	})
}

func TestSubscribersWhoForwardInARingAreStopped(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		const always = `{"forward": [{"when": ["always"], "to": "%s"}]}`
		s.serveFile("rules: [subscriber: {guidance: none, failure: hello, MODEL}]")
		s.provision(fmt.Sprintf(always, s.server.URI("+81333333333", "")))
		s.source.put("+81333333333", fmt.Sprintf(always, s.server.URI(office, "")))
		s.dial()
		s.Sleep(time.Second)
		s.wantFailure("[hello] 482")
	})
}
