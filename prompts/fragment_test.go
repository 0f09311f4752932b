package prompts

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/codectest"
	"github.com/ims-mrf/mrf/prompts/internal/speech"
)

// words returns the built-in fragments that are not silent.
func words(tb testing.TB) (list []*Prompt) {
	l := openDir(tb, "")
	for _, name := range speech.Fragments() {
		if name != "en/spoken/end" {
			list = append(list, find(tb, l, name))
		}
	}
	return list
}

func peak(samples []float64) float64 { return max(slices.Max(samples), -slices.Min(samples)) }

func TestFragmentsAreEquallyLoudAndJoinWithNoGapOrClick(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	const ms = narrowband / 1000
	for _, p := range words(t) {
		name, samples := p.info.Name, heard(p)
		if level := 10 * math.Log10(power(samples)); level < -27 || level > -21 {
			t.Errorf("%s sounds at %.1f dBFS, want about -22", name, level)
		}
		if step := max(peak(samples[:4]), peak(samples[len(samples)-4:])); step > 0.002 {
			t.Errorf("%s starts or ends at %.4f", name, step)
		}
		if peak(samples[:20*ms]) == 0 || peak(samples[len(samples)-60*ms:]) == 0 {
			t.Errorf("%s starts or ends with a gap", name)
		}
		if length := time.Duration(len(samples)/ms) * time.Millisecond; length != p.info.Duration || length%(20*time.Millisecond) != 0 {
			t.Errorf("%s lasts %v and says %v, want whole frames", name, length, p.info.Duration)
		}
	}
}

// These words show a cut that is too early: what was said before clicks at their start, or they stop at their loudest.
func TestFragmentsAreCutWhereTheyAreQuiet(t *testing.T) {
	t.Parallel()
	const edge = 15 * narrowband / 1000
	l := openDir(t, "")
	for name := range strings.FieldsSeq("ja/spoken/end ja/spoken/en ja/spoken/fun ja/spoken/am ja/spoken/day-2 en/spoken/50 en/spoken/80") {
		word := heard(find(t, l, name))
		word = word[slices.IndexFunc(word, func(sample float64) bool { return math.Abs(sample) >= 0.002 }):]
		for math.Abs(word[len(word)-1]) < 0.002 {
			word = word[:len(word)-1]
		}
		if first, last := power(word[:edge])/power(word), power(word[len(word)-edge:])/power(word); max(first, last) > 0.8 {
			t.Errorf("%s starts at %.1f times its power, and ends at %.1f", name, first, last)
		}
	}
}

// Each fragment is encoded alone, but a call's decoder hears it in the state that another has left.
func TestFragmentsFollowEachOtherInOneDecoder(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	list := words(t)
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
	for _, version := range []struct {
		codec Codec
		modes uint16
	}{{G722, anyMode}, {AMR, anyMode}, {AMR, 1}, {AMRWB, anyMode}, {AMRWB, 1 << 2}, {G729, anyMode}} {
		codectest.Need(t, version.codec)
		var all []byte
		for _, p := range list {
			all = append(all, p.whole(version.codec, version.modes)...)
		}
		samples := heardIn(version.codec, all)
		for _, p := range list {
			want := heard(p)
			got := samples[:len(want)]
			samples = samples[len(want):]
			like, excess := likeness(got, want), peak(got)/peak(want)
			if !(like > 0.85 && excess < 1.75) {
				t.Errorf("%s in %+v: likeness %.3f, and %.1f times the peak", p.info.Name, version, like, excess)
			}
		}
	}
}

func TestFragmentInAnUnusualModeNeedsTheLibrary(t *testing.T) {
	p := find(t, openDir(t, ""), "ja/spoken/300")
	if !slices.Equal(p.Frames(AMRWB, 1<<2|1<<4), p.Frames(AMRWB, 1<<2)) {
		t.Error("a mode that is shipped was passed over")
	}
	t.Run("with", func(t *testing.T) {
		codectest.Need(t, AMRWB)
		frames := p.Frames(AMRWB, 1<<4)
		if mode := amrCodecs[AMRWB].FirstFrame(frames).Mode; mode != 4 {
			t.Errorf("got mode %d", mode)
		}
		wantLike(t, "mode 4", decoded(t, "a.awb", stored(AMRWB, frames)), heard(p))
	})
	codectest.WithoutLibraries(t)
	if p.Has(AMRWB, 1<<4) || p.Frames(AMRWB, 1<<8) == nil {
		t.Error("without the library, want the shipped modes and no others")
	}
}

func TestFragmentsAreFoundInOneLanguage(t *testing.T) {
	t.Parallel()
	l := openDir(t, folderOf(t, map[string][]byte{
		"spoken/1.wav": beep(t, 20), "fr/spoken/2.wav": beep(t, 20), "ja/spoken/3.wav": beep(t, 20), "en_GB/spoken/3.wav": beep(t, 20),
		"en/spoken/4.wav": []byte("broken"), "fr/spoken/other.wav": beep(t, 20),
	}))
	for query, want := range map[Query]string{
		{"spoken/1", "", "jp"}:      "spoken/1.wav",
		{"spoken/1", "ja", "jp"}:    "spoken/1.wav",
		{"spoken/1", "en", "jp"}:    "en/spoken/1",
		{"spoken/2", "fr", "jp"}:    "ja/spoken/2",
		{"spoken/2", "fr", "fr"}:    "en/spoken/2",
		{"spoken/3", "fr", "jp"}:    "ja/spoken/3.wav",
		{"spoken/3", "JA-jp", "us"}: "ja/spoken/3.wav",
		{"spoken/3", "en-gb", "jp"}: "en_GB/spoken/3.wav",
		{"spoken/3", "en", "gb"}:    "en/spoken/3",
		{"spoken/4", "", "us"}:      "en/spoken/4",
		{"spoken/other", "fr", ""}:  "fr/spoken/other.wav",
	} {
		if p, err := l.Find(query); err != nil || p.info.File != want && (p.info.File != "" || p.info.Name != want) {
			t.Errorf("%+v found %+v, %v; want %s", query, p, err, want)
		}
	}
	for _, p := range l.List() {
		if strings.Contains(p.info.Name, "spoken/") && p.info.File == "" {
			t.Errorf("%s is listed", p.info.Name)
		}
	}
}

// BenchmarkFirstUseOfAFragment is what the first call to say a word pays for it.
func BenchmarkFirstUseOfAFragment(b *testing.B) {
	names := speech.Fragments()
	for c := range allCodecs.available().all() {
		b.Run(c.String(), func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				newFragment(names[i%len(names)]).builtin.frames(c, c.allowed(anyMode))
			}
		})
	}
}
