package demo

import (
	"bytes"
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/sound"
)

func TestBothModels(t *testing.T) {
	t.Parallel()
	ringing := []string{
		"INVITE " + dialled, "[x] guidance_provided  [ ] forwarding_started", "183 Session Progress, tag 1, SDP", "P-Early-Media: send",
		"mrf plays guidance", "INVITE " + forwardedTo + ";cause=302", "180 Ringing, tag 2",
		"[x] early_media_after_forwarding", "180 Ringing, tag 1", "mrf plays ringback", "200 OK, tag 2, SDP",
	}
	ending := []string{"bypasses mrf", "BYE", "BYE, tag 2", "The caller heard", "guidance", "ringback", "callee", "Saved"}
	for model, test := range map[config.Model]struct {
		country string
		answer  []string
	}{
		config.Forking: {"us", []string{"200 OK, tag 3, SDP"}},
		config.Gateway: {"jp", []string{"UPDATE, tag 1, SDP", "200 OK (UPDATE), tag 1", "200 OK, tag 1"}},
	} {
		t.Run(string(model), func(t *testing.T) {
			t.Parallel()
			var out strings.Builder
			flags := Flags{Model: model, Country: test.country, Save: filepath.Join(t.TempDir(), "heard.wav")}
			// Told as one burst, the order holds even if one party's reports are held up.
			if err := run(t.Context(), flags, &out, math.MaxInt); err != nil {
				t.Fatalf("%v\n%s", err, &out)
			}
			rest := out.String()
			for _, want := range slices.Concat(ringing, test.answer, ending) {
				var found bool
				if _, rest, found = strings.Cut(rest, want); !found {
					t.Fatalf("no %q in its place in\n%s", want, &out)
				}
			}
			for line := range strings.Lines(out.String()) {
				if utf8.RuneCountInString(line) > 100 {
					t.Errorf("too wide: %s", line)
				}
			}
			if wav, err := os.ReadFile(flags.Save); err != nil || !bytes.HasPrefix(wav, []byte("RIFF")) || len(wav) < 2*8*sound.Rate {
				t.Errorf("saved %d bytes, error %v", len(wav), err)
			}
		})
	}
}

// interrupter is a reader who stops the demo at its first PRACK.
type interrupter struct {
	strings.Builder
	interrupt func()
}

func (i *interrupter) Write(text []byte) (int, error) {
	if strings.Contains(string(text), "PRACK") {
		i.interrupt()
	}
	return i.Builder.Write(text)
}

func TestACallCutShortFails(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	out := interrupter{interrupt: cancel}
	err := Run(ctx, Flags{Model: config.Forking, Country: "us", Save: filepath.Join(t.TempDir(), "heard.wav")}, &out)
	if err == nil || !strings.Contains(err.Error(), "want guidance, ringback, callee") || !strings.Contains(out.String(), "CANCEL") {
		t.Errorf("error %v after\n%s", err, &out)
	}
}

func TestMistakesPlaceNoCall(t *testing.T) {
	t.Parallel()
	for want, flags := range map[string]Flags{
		"country": {Country: "xx"},
		"--save":  {Save: filepath.Join(t.TempDir(), "missing", "heard.wav")},
	} {
		var out strings.Builder
		if err := Run(t.Context(), flags, &out); err == nil || !strings.Contains(err.Error(), want) || out.Len() > 0 {
			t.Errorf("%s: error %v after %q", want, err, &out)
		}
	}
}
