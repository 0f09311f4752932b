package testcall

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/mrf/caller"
)

func TestTimeLineNamesEachFrequency(t *testing.T) {
	pair := audiotest.Sine(440, time.Second)
	for i, sample := range audiotest.Sine(480, time.Second) {
		pair[i] += sample
	}
	var out strings.Builder
	printTimeLine(&out, slices.Concat(pair, make(audiotest.Clip, audiotest.Rate), audiotest.Sine(425, time.Second)))
	lines := strings.Split(strings.TrimSpace(out.String()), "\n")
	if !slices.EqualFunc(lines, []string{"tone 440+480 Hz", "silence", "tone 425 Hz"}, strings.Contains) {
		t.Errorf("got\n%s", &out)
	}
}

func TestLadderShowsControlCharactersAsText(t *testing.T) {
	for _, verbose := range []bool{false, true} {
		var out strings.Builder
		(&ladder{out: &out, verbose: verbose}).print(caller.Message{Summary: "180 \x1b[2JRinging", Text: "Subject: \x1b[2J\r\n"})
		if got := out.String(); strings.ContainsAny(got, "\x1b\r") || !strings.Contains(got, "Ringing") {
			t.Errorf("got %q", got)
		}
	}
}

func TestMistakenFlags(t *testing.T) {
	for want, flags := range map[string]Flags{
		"--for":    {For: -time.Second},
		"--codec":  {Codec: []string{"opus"}},
		"--header": {Header: []string{"Subject"}},
		"--save":   {Save: t.TempDir() + "/missing/heard.wav"},
	} {
		if _, err := flags.request(); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: got %v", want, err)
		}
	}
}
