package switchboard_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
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
