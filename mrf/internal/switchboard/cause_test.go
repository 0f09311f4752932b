package switchboard_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

func TestAnnouncementsByCause(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		for _, name := range []string{"cause", "status", "class", "other"} {
			s.Prompt(name, time.Second)
		}
		s.serveFile("rules: [route: {MODEL, failure: {404: status, 503: status, 484: status, 603: none, q850-17: cause, q850-21: none, 5xx: class, 4xx: other, default: hello}}]")
		for _, c := range []struct {
			status sipmsg.Status
			cause  int
			want   string
		}{
			{404, 0, "[status] 404"}, {404, 1, "[status] 404"}, {404, 17, "[cause] 404"}, {404, 21, "[] 404"},
			{503, 0, "[status] 500"}, {500, 0, "[class] 500"}, {502, 17, "[cause] 502"}, {486, 0, "[other] 486"}, {604, 0, "[hello] 604"}, {603, 0, "[] 603"},
			{484, 0, "[status] 484"}, {407, 17, "[] 407"}, {488, 0, "[] 488"}, {302, 0, "[] 302"},
		} {
			s.alice = newPhone(s.World)
			s.dial()
			reason := fmt.Sprint("Reason: Q.850;cause=", c.cause)
			s.bob.invited().Respond(c.status, with(reason))
			s.Sleep(2 * time.Second)
			var heard []string
			for _, span := range s.Media.Heard(s.alice.RTP) {
				if span.End-span.Start >= time.Second {
					heard = append(heard, span.Prompt)
				}
			}
			if got := fmt.Sprint(heard, " ", int(s.alice.last().Want(reason).Status)); got != c.want {
				s.T.Errorf("%d with cause %d gives %s, want %s", c.status, c.cause, got, c.want)
			}
		}
	})
}

func TestARoutedCallThatSucceedsHearsNothingOfOurs(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.serveFile("rules: [route: {MODEL, failure: {default: hello}}]")
		s.dial()
		s.answersAt(3, s.bob, s.ringAt(1, s.bob), "silence from 0s, her own ringing from 1s, bob from 3s")
		s.WantHeard(s.alice.RTP)
	})
}

func TestTheAnnouncementFollowsTheTune(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.provision(music)
		s.serveFile("rules: [subscriber: {MODEL, failure: {408: notice}}]")
		s.dial()
		bob := s.ringAt(0, s.bob)
		s.at(1)
		bob.Respond(408)
		s.at(3)
		s.wantHeard("music from 0s, notice from 1s")
		s.at(4)
		if last := s.alice.last(); !last.Is("408") {
			s.T.Errorf("Alice got %v", last)
		}
	})
}

// wantFailure checks the prompts that Alice has heard, and her final response.
func (s *subscriberScene) wantFailure(want string) *siptest.Message {
	s.T.Helper()
	s.Sleep(10 * time.Second)
	var heard []string
	for _, span := range s.Media.Heard(s.alice.RTP) {
		heard = append(heard, span.Prompt)
	}
	last := s.alice.last()
	if got := fmt.Sprint(heard, " ", int(last.Status)); got != want {
		s.T.Errorf("got %s, want %s", got, want)
	}
	s.alice = newPhone(s.World)
	return last
}

func TestTheCauseIsFoundAmongOtherReasons(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.serveFile("rules: [route: {MODEL, failure: {q850-17: hello, default: notice}}]")
		for reason, want := range map[string]string{
			`SIP;cause=17`: "[notice] 480",
			`SIP ;cause=480 ;text="a, Q.850;cause=1", q.850 ; cause = 017 ;text="User busy"`: "[hello] 480",
		} {
			s.dial()
			s.bob.invited().Respond(480, with("Reason: "+reason))
			s.wantFailure(want)
		}
	})
}

func TestFailuresOfOurOwnAreAnnounced(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		forwardedOnce := with("Diversion: <tel:+81399999999>;reason=unconditional")
		s.serveFile("rules: [subscriber: {diversion_limit: 1, MODEL, failure: {480: hello, 486: notice, 500: notice, 503: hello}}]")
		s.provision(`{"forward": [{"when": ["always"], "to": "CAROL"}]}`)
		s.dial(forwardedOnce)
		s.wantFailure("[hello] 480").WantIn("Warning", "Too many diversions")

		s.provision(`{"ringback": [{"play": ["music"]}], "forward": [{"when": ["busy"], "to": "CAROL"}]}`)
		s.dial(forwardedOnce)
		bob := s.bob.invited().Respond(180)
		s.Sleep(time.Second)
		bob.Respond(486)
		s.wantFailure("[music notice] 486")

		s.Net.ClosePort(s.bob.Addr)
		s.dial()
		s.wantFailure("[notice] 500")
	})
}

func TestACallThatPassesTwiceHearsOfItsFailureOnce(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.serveFile("rules: [subscriber: {guidance: none, MODEL, failure: {404: notice}}, route: {MODEL, failure: {404: hello}}]")
		s.provision(`{"forward": [{"when": ["always"], "to": "` + s.server.URI("+81333333333", "") + `"}]}`)
		s.dial(with("P-Served-User: <tel:+81311111111>;sescase=term"))
		s.bob.invited().Respond(404)
		s.wantFailure("[hello] 404").WantNo("Warning")
	})
}

func TestAnAnnouncementThatTheTuneHasCoveredIsMadeAgain(t *testing.T) {
	withSubscribers(t, func(s *subscriberScene) {
		s.serveFile("rules: [subscriber: {MODEL, failure: {404: notice}}]")
		s.provision(music)
		s.dial()
		bob := s.bob.invited().Dialog
		bob.Reliably(180, s.bob.offer(bob), earlyMedia)
		s.Sleep(time.Second)
		bob.Respond(404, with(`Warning: 399 mrf "the failure has been announced"`))
		s.wantFailure("[music notice] 404").WantNo("Warning")
	})
}
