package switchboard_test

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// A Japanese word in both of its Unicode forms.
const composedGuide, decomposedGuide = "\u30ac\u30a4\u30c9", "\u30ab\u3099\u30a4\u30c8\u3099"

func defineSequences(c *config.Config) {
	const pause = 200 * time.Millisecond
	c.Prompts.Sequences = map[string][]config.Step{
		"number": {{Play: "hello"}, {Digits: 1}, {Pause: pause}, {Digits: 9}},
		"jingle": {{Play: "hello"}, {Pause: pause}},
		"quiet":  {{Pause: pause}},
		"broken": {{Play: "hello"}, {Play: "lost"}},
		"music":  {{Pause: pause}, {Play: "music"}},

		composedGuide: {{Play: "hello"}},
	}
}

func withSequences(t *testing.T, test func(scene), rules ...config.Rule) {
	t.Helper()
	t.Parallel()
	siptest.Run(t, func(w *siptest.World) {
		for _, name := range []string{"digits/1", "digits/2", "ja/digits/1", "ja/hello"} {
			w.Prompt(name, 100*time.Millisecond)
		}
		test(scene{w, w.Server(defineSequences, func(c *config.Config) { c.Rules = rules }), w.Peer()})
	})
}

func TestSequenceAsAnnouncement(t *testing.T) {
	t.Parallel()
	for params, heard := range map[string]string{
		";play=number;param1=21;param9=1":          "hello 0s-1s, digits/2 1s-1.1s, digits/1 1.1s-1.2s, silence 1.2s-1.4s, digits/1 1.4s-1.5s",
		";play=number;param1=1;param9=1;locale=ja": "ja/hello 0s-100ms, ja/digits/1 100ms-200ms, silence 200ms-400ms, ja/digits/1 400ms-500ms",
		";play=/provisioned/jingle;repeat=2":       "hello 0s-1s, silence 1s-1.2s, hello 1.2s-2.2s, silence 2.2s-2.4s",
		";play=music;duration=1000":                "silence 0s-200ms, music 200ms-1s",

		";play=" + url.PathEscape(composedGuide):   "hello 0s-1s",
		";play=" + url.PathEscape(decomposedGuide): "hello 0s-1s",
	} {
		t.Run(params, func(t *testing.T) {
			withSequences(t, func(s scene) {
				s.call("annc", params).Expect(200).Ack().Expect("BYE").Respond(200)
				s.wantHeard(heard)
			})
		})
	}
}

func TestSequenceTakesARulesParams(t *testing.T) {
	params := []string{"2", "0", "0", "0", "0", "0", "0", "0", "1"}
	withSequences(t, func(s scene) {
		invite := s.call("0311112222", ";param1=1")
		invite.Expect(200).Ack().Expect("BYE").Respond(200)
		s.wantHeard("hello 0s-1s, digits/2 1s-1.1s, silence 1.1s-1.3s, digits/1 1.3s-1.4s")
		s.server.Log.WantEnded(invite, "prompts=number")
	}, config.Rule{Name: "moved", Announce: &config.Announce{Play: "number", Params: params, Repeat: 1}})
}

func TestSequenceThatCannotBePlayedIsRefused(t *testing.T) {
	withSequences(t, func(s scene) {
		s.call("annc", ";play=number;param1=1").Expect(400).WantIn("Warning", "param9")
		s.call("annc", ";play=number;param9=1;param1="+strings.Repeat("1", 33)).Expect(400).WantIn("Warning", "param1")
		s.call("annc", ";play=number;param9=1;param1=x").Expect(404).WantIn("Warning", "digits/x")
		s.call("rbt", ";guidance=broken").Expect(404).WantIn("Warning", "lost")
		s.wantHeard()
	})
}

func TestSequenceAsGuidanceAndRingback(t *testing.T) {
	t.Parallel()
	for params, heard := range map[string]string{
		";guidance=jingle;play=notice": "hello 0s-1s, silence 1s-1.2s, notice 1.2s-4s",
		";guidance=notice;play=jingle": "notice 0s-2s, hello 2s-3s, silence 3s-3.2s, hello 3.2s-4s",
		";guidance=notice;play=quiet":  "notice 0s-2s, silence 2s-4s",
	} {
		t.Run(params, func(t *testing.T) {
			withSequences(t, func(s scene) {
				invite := s.call("rbt", params, no100rel)
				invite.Expect(183)
				invite.Expect(180)
				s.Until(4 * time.Second)
				s.cancel(invite)
				s.wantHeard(heard)
			})
		})
	}
}

func TestSequencesInAForwardRule(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		cfg := *s.forwarding(duringGuidance, func(f *config.Forward) { f.Guidance, f.Ringback = "jingle", "music" }).Config
		defineSequences(&cfg)
		s.server.Reconfigure(&cfg)
		s.dial()
		carol := s.ringAt(0.5, s.carol)
		s.at(3)
		carol.Respond(200, s.carol.offer(carol))
		s.at(4)
		s.wantHeard("hello from 0s, silence from 1s, music from 1.5s, carol from 3s")
		s.talk(s.carol, carol, s.carol.RTP)
	})
}

func TestBargeEndsAnAnnouncement(t *testing.T) {
	t.Parallel()
	for params, heard := range map[string]string{";barge=yes;repeat=forever": "notice 0s-500ms", ";barge=no": "notice 0s-2s", "": "notice 0s-2s"} {
		t.Run(params, func(t *testing.T) {
			run(t, func(s scene) {
				invite := s.call("annc", ";play=notice"+params)
				ok := invite.Expect(200)
				dialog := ok.Ack()
				s.Until(500 * time.Millisecond)
				s.Media.Press(ok.RTP(), "5#")
				dialog.Expect("BYE").Respond(200)
				s.wantHeard(heard)
				s.server.Log.WantEnded(invite, "reason=completed", "digits=5#")
			})
		})
	}
}

func TestBargeEndsAnEarlyAnnouncementWithItsFinalResponse(t *testing.T) {
	run(t, func(s scene) {
		invite := s.call("annc", ";play=notice;early=yes;final=410;barge=yes", no100rel)
		port := invite.Expect(183).RTP()
		s.Until(500 * time.Millisecond)
		s.Media.Press(port, "1")
		invite.Expect(410).WantAt(0.7)
		s.wantHeard("notice 0s-500ms")
	})
}

func TestBargeSkipsGuidanceButNotRingback(t *testing.T) {
	run(t, func(s scene) {
		invite := s.call("rbt", ";guidance=notice;play=music;barge=yes", no100rel)
		port := invite.Expect(183).RTP()
		s.Until(510 * time.Millisecond)
		s.Media.Press(port, "1")
		invite.Expect(180).WantAt(0.51)
		s.Until(time.Second)
		s.Media.Press(port, "2")
		s.Until(3 * time.Second)
		s.cancel(invite)
		s.wantHeard("notice 0s-510ms", "music 520ms-3s")
		s.server.Log.WantEnded(invite, "digits=12")
	})
}

func TestBargeInAForwardRule(t *testing.T) {
	t.Parallel()
	for barge, invitedAt := range map[bool]time.Duration{true: 500 * time.Millisecond, false: 2 * time.Second} {
		t.Run(invitedAt.String(), func(t *testing.T) {
			inBothModels(t, func(s *relayScene) {
				s.forwarding(func(f *config.Forward) { f.Barge = barge })
				invite := s.dial()
				s.at(0.5)
				s.Media.Press(s.Media.Open()[0], "#")
				onward := s.carol.invited()
				guidance := s.Media.Heard(s.alice.RTP)[0]
				if (onward.At-invitedAt).Abs() > maxSilence || (guidance.End-invitedAt).Abs() > maxSilence {
					s.T.Errorf("Alice heard %v and Carol got %v, want the change at %v", guidance, onward, invitedAt)
				}
				carol := onward.Respond(180)
				s.at(3)
				carol.Respond(200, s.carol.offer(carol))
				s.at(4)
				s.talk(s.carol, carol, s.carol.RTP)
				s.server.Log.WantEnded(invite, "digits=#")
			})
		})
	}
}

func TestBargeSkipsAFailurePrompt(t *testing.T) {
	t.Parallel()
	trunkRun(t, "busy", func(s trunk) {
		rule := s.forward(config.Always)
		rule.Failure, rule.Barge = "notice", true
		invite := s.call(trunkB)
		s.fail(s.hop.Expect("INVITE"), 486)
		port := invite.Expect(183).RTP()
		s.Until(500 * time.Millisecond)
		s.Media.Press(port, "1")
		invite.Expect(486).WantAt(0.7)
		s.WantHeard(s.alice.RTP, "notice 0s-500ms")
	})
}
