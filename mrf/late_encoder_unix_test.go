//go:build unix

package mrf

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/zaf/g711"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/sound"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// newSlowEncoder has the prompt "song", which needs ffmpeg. That is a script, which examines the
// file at once. For a call it waits for answer, and then runs the given line.
func newSlowEncoder(t *testing.T, line string, rules ...config.Rule) *slowWeb {
	var clip sound.Clip
	for _, code := range webPrompt {
		clip = append(clip, g711.DecodeUlawFrame(code))
	}
	bin := t.TempDir()
	testenv.WriteFile(t, bin, "song.wav", clip.WAV())
	script := "#!/bin/sh\ncd " + bin + "\n[ -e examined ] || { touch examined; exec cat song.wav; }\nuntil [ -e told ]; do sleep 0.02; done\n" + line
	if err := os.Chmod(testenv.WriteFile(t, bin, "ffmpeg", []byte(script)), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", bin+string(filepath.ListSeparator)+os.Getenv("PATH"))

	s := &slowWeb{T: t, alice: loopbackPeer(t), bob: loopbackPeer(t), answer: func() { testenv.WriteFile(t, bin, "told", nil) }}
	cfg := byHand(rules...)
	cfg.Country, cfg.SIP.NextHop, cfg.Prompts.Dir, cfg.RTP.Codecs = "jp", "sip:"+s.bob.Addr.String(), t.TempDir(), []config.Codec{config.PCMU}
	testenv.WriteFile(t, cfg.Prompts.Dir, "song.wma", []byte{1, 2, 3, 0xFE})
	s.server = newServer(t, cfg)
	run(t, s.server)
	wait.Until(t, "the song is examined", func() bool { return s.server.prompts.Stats().Loads == 1 })
	return s
}

var ringWithSong = config.Rule{Match: config.Match{Called: "bob"}, Ringback: &config.Onward{Ringback: "song"}}

func TestTheToneRingsWhileTheEncoderIsBehind(t *testing.T) {
	s := newSlowEncoder(t, "cat song.wav", ringWithSong)
	s.dial("bob", "")
	s.bob.Expect(sipmsg.Invite).Respond(180)
	s.awaitHeard("tone", standInTone)
	s.answer()
	s.awaitHeard("tone01234567890", "song")
}

func TestAnAnnouncementWaitsForItsEncoderAndLosesNothing(t *testing.T) {
	s := newSlowEncoder(t, "cat song.wav")
	invite := s.dial("annc", ";play=song;early=yes")
	invite.Expect(183)
	s.answer()
	invite.Expect(480)
	s.awaitHeard("0123456789", "")
}

func TestASongThatFailsLeavesNoCallerInSilence(t *testing.T) {
	s := newSlowEncoder(t, "exit 1", ringWithSong)
	s.answer()
	for _, user := range []string{"rbt", "bob"} {
		if s.dial(user, ";play=song"); user == "bob" {
			s.bob.Expect(sipmsg.Invite).Respond(180)
		}
		wait.Until(t, "the tone rings for "+user, func() bool { return len(s.ear.sounds()) > 10 })
	}
	invite := s.dial("annc", ";play=song;early=yes")
	invite.Expect(183)
	invite.Expect(480)
	wait.Until(t, "the announcement is counted as failed", func() bool {
		ended := s.server.startedBoard().Calls.Recent(callinfo.Query{Limit: 1}).Calls
		return len(ended) == 1 && ended[0].Outcome == callinfo.NoPrompt
	})
}
