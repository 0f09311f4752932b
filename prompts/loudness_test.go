package prompts

import (
	"bytes"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/zaf/g711"
)

func levelOf(samples []float64) float64 { return 10 * math.Log10(power(samples)) }

// toneAt is 400 ms at an RMS level in dBFS.
func toneAt(level float64) []byte { return sine(8000, 400, math.Sqrt2*math.Pow(10, level/20)) }

func TestLoudness(t *testing.T) {
	t.Parallel()
	click := []byte{0, 0x40} // -6 dBFS
	near := g711.EncodeUlaw(toneAt(-22.4))
	l, err := Open(Options{Loudness: -22, Codecs: []Codec{PCMU, PCMA, G722}, Dir: folderOf(t, map[string][]byte{
		"loud.sln": toneAt(-6), "quiet.sln": toneAt(-38), "faint.sln": toneAt(-52), "silent.sln": toneAt(-70),
		"pauses.sln": slices.Concat(toneAt(-30), bytes.Repeat(toneAt(-58), 5)),
		"peaky.sln":  slices.Concat(toneAt(-36), click, toneAt(-36)),
		"ready.ulaw": g711.EncodeUlaw(toneAt(-12)), "near.ulaw": near, "clipped.sln": sine(8000, 400, 1.5),
	})})
	must(t, err)
	for name, want := range map[string]float64{"loud": -22, "quiet": -22, "pauses": -22, "ready": -22, "faint": -32, "peaky": -33} {
		p := find(t, l, name)
		if got := levelOf(heard(p)[:3000]); math.Abs(got-want) > 0.4 || p.Info().Peak > -2.9 || p.Info().Warnings != nil {
			t.Errorf("%s is at %.1f dBFS, want %v: %+v", name, got, want, p.Info())
		}
	}
	if got := find(t, l, "silent").Info().RMS; got > -69 {
		t.Errorf("silence was raised to %.1f dBFS", got)
	}
	if !bytes.Equal(find(t, l, "near").Encoded(PCMU), near) {
		t.Error("a file at the right level was changed")
	}
	wantText(t, strings.Join(find(t, l, "clipped").Info().Warnings, ";"), "clips")
}

func TestLoudnessOfUploadsAndDownloadsInEveryCodec(t *testing.T) {
	t.Parallel()
	loud := wavOf(t, 8000, toneAt(-8))
	origin := httptest.NewServer(http.FileServer(http.Dir(folderOf(t, map[string][]byte{"a.wav": loud}))))
	defer origin.Close()
	dir := folderOf(t, map[string][]byte{"ready.wav": loud})
	run(t, dir, "ffmpeg -v error -i ready.wav -b:a 12200 ready.amr")
	l, _ := watchedWith(t, Options{Dir: dir, Loudness: -22, Codecs: []Codec{PCMU, G722, AMR}}, defaultLimits)
	uploaded, _, err := l.Put(t.Context(), "a.wav", bytes.NewReader(loud))
	must(t, err)
	fetched, err := l.Fetch(t.Context(), origin.URL+"/a.wav", []string{origin.URL})
	must(t, err)
	for codec, samples := range map[Codec][]float64{
		PCMU: heard(uploaded), G722: decoded(t, "a.g722", uploaded.Encoded(G722)), AMR: decoded(t, "a.amr", stored(AMR, uploaded.Encoded(AMR))),
	} {
		if got := levelOf(samples[800:3000]); math.Abs(got+22) > 1.5 || !bytes.Equal(fetched.Encoded(codec), uploaded.Encoded(codec)) {
			t.Errorf("%v is at %.1f dBFS, or differs in the download", codec, got)
		}
	}
	ready := find(t, l, "ready")
	wantText(t, strings.Join(ready.Info().Warnings, ";"), "ready.amr: ready-made AMR keeps its level, and needs -1")
	if !bytes.Equal(stored(AMR, ready.Encoded(AMR)), read(t, dir, "ready.amr")) {
		t.Error("the ready-made file was changed")
	}
}
