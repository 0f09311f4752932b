package prompts

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/codectest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/prompts/internal/amr"
)

// decoded has ffmpeg decode a file, to 8 kHz like heard.
func decoded(tb testing.TB, name string, content []byte) (samples []float64) {
	tb.Helper()
	// ffmpeg's own AMR decoders are not bit-exact, and get the level of pure tones wrong.
	decoder := "g722"
	if f, err := amr.Parse(content); err == nil {
		decoder = map[*amr.Codec]string{amr.Narrow: "libopencore_amrnb", amr.Wide: "libopencore_amrwb"}[f.Codec]
	}
	raw := run(tb, folderOf(tb, map[string][]byte{name: content}), "ffmpeg -c:a "+decoder+" -i "+name+" -ar 8000 -f s16le -")
	for sample := range slices.Chunk(raw, 2) {
		samples = append(samples, float64(int16(binary.LittleEndian.Uint16(sample)))/32768)
	}
	return samples
}

func stored(c Codec, frames []byte) []byte { return append([]byte(amrCodecs[c].Magic), frames...) }

// likeness correlates the loudness of two sounds over time, since AMR does not keep the waveform.
func likeness(a, b []float64) float64 {
	const window = 480
	var ab, aa, bb float64
	for at := 0; at+window <= min(len(a), len(b)); at += window {
		x, y := math.Sqrt(power(a[at:at+window])), math.Sqrt(power(b[at:at+window]))
		ab, aa, bb = ab+x*y, aa+x*x, bb+y*y
	}
	return ab / math.Sqrt(aa*bb)
}

func wantLike(tb testing.TB, what string, got, want []float64) {
	tb.Helper()
	if like, gain := likeness(got, want), 10*math.Log10(power(got)/power(want)); !(like > 0.95 && math.Abs(gain) < 6) {
		tb.Errorf("%s has a likeness of %.3f to its source, and a gain of %.1f dB", what, like, gain)
	}
}

// silentFrames makes a file of frames of those types, with all bits zero.
func silentFrames(c Codec, types ...int) []byte {
	var frames []byte
	for _, frameType := range types {
		frames = append(frames, byte(frameType<<3|4))
		frames = append(frames, make([]byte, amrCodecs[c].FirstFrame(frames[len(frames)-1:]).Size-1)...)
	}
	return stored(c, frames)
}

// If this fails after a change to a tone or the speech, run go generate.
func TestShippedAMRMatchesItsSources(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	needEncoders(t)
	sounds := map[string]*Prompt{}
	for _, p := range openDir(t, "").List() {
		sounds[string(p.Encoded(PCMU))] = p
	}
	for c, codec := range amrCodecs {
		t.Run(c.String(), func(t *testing.T) {
			t.Parallel()
			var all []byte
			var checks []func(samples []float64)
			at := 0
			for _, sound := range slices.Sorted(maps.Keys(sounds)) {
				p := sounds[sound]
				count := amr.Narrow.FrameCount(p.info.Duration)
				if strings.HasPrefix(p.info.Name, tonePrefix) && p.info.Duration%codec.FrameTime != 0 {
					t.Errorf("%s does not loop on a frame", p.info.Name)
				}
				source, modes := heard(p), codec.ModesByUse
				if strings.HasPrefix(p.info.Name, tonePrefix) {
					modes = codec.SafeModes
				}
				for _, mode := range modes {
					frames := p.Frames(c, 1<<mode)
					if f, err := amr.Parse(stored(c, frames)); err != nil || f.Modes != 1<<mode || len(frames) != count*codec.FrameSize(mode) {
						t.Fatalf("%s in mode %d is not %d frames of that mode: %v", p.info.Name, mode, count, err)
					}
					from := at
					all, at = append(all, frames...), at+160*count
					checks = append(checks, func(samples []float64) {
						wantLike(t, fmt.Sprint(p.info.Name, " in mode ", mode), samples[from:from+160*count], source)
					})
				}
			}
			samples := decoded(t, "all.amr", stored(c, all))
			for _, check := range checks {
				check(samples)
			}
		})
	}
}

func TestBuiltinsInG722(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	var all []byte
	list := openDir(t, "").List()
	for _, p := range list {
		if len(p.Encoded(G722)) != len(p.Encoded(PCMU)) {
			t.Fatalf("%s is not as long in G.722 as in G.711", p.info.Name)
		}
		all = append(all, bytes.Repeat(p.Encoded(G722), 2)...)
	}
	// One decoder hears them all, as it does at the loops and joins of a call.
	samples := decoded(t, "all.g722", all)
	for _, p := range list {
		want := heard(p)
		for turn := range 2 {
			got := samples[:len(want)]
			samples = samples[len(want):]
			if like, excess := likeness(got, want), slices.Max(got)/slices.Max(want); !(like > 0.98 && excess < 2) {
				t.Errorf("%s, turn %d: likeness %.3f, and %.1f times the peak", p.info.Name, turn, like, excess)
			}
		}
	}
}

func TestG722LoopsWithoutABurst(t *testing.T) {
	t.Parallel()
	p := find(t, openDir(t, folderOf(t, map[string][]byte{"hum.wav": wavOf(t, 16000, sine(16000, 1000, 0.2))})), "hum")
	samples := decoded(t, "loop.g722", bytes.Repeat(p.Encoded(G722), 3))
	if peak := max(slices.Max(samples), -slices.Min(samples)); peak > 0.3 {
		t.Errorf("a sine of 0.2 peaks at %.2f", peak)
	}
	if got := amplitudeAt(samples[8000:], 1003); math.Abs(got-0.2) > 0.01 {
		t.Errorf("a sine of 0.2 comes back as %.3f", got)
	}
}

func TestReadyMadeAMRWithoutFFmpeg(t *testing.T) {
	t.Setenv("PATH", "")
	codectest.WithoutLibraries(t)
	mixed, wide := silentFrames(AMR, 7, 2, 8, 15, 7), silentFrames(AMRWB, 2, 9, 14, 2, 2)
	l, log := watchedIn(t, nil, folderOf(t, map[string][]byte{
		"only.amr": mixed, "both.amr": mixed, "both.awb": wide, "both.wav": beep(t, 100),
		"short.amr": mixed[:len(mixed)-1], "type.amr": silentFrames(AMR, 7, 9), "type.awb": silentFrames(AMRWB, 10),
		"stereo.amr": []byte("#!AMR_MC1.0\n\x00\x00\x00\x02"), "bare.amr": silentFrames(AMR), "magic.awb": []byte("#!AMR-W"),
	}), defaultLimits)
	for file, text := range map[string]string{
		"short.amr": "frame 5 has 31 of its 32 bytes", "type.amr": "frame 2 has type 9", "type.awb": "frame 1 has type 10",
		"stereo.amr": "multi-channel", "bare.amr": "no audio", "magic.awb": "header",
	} {
		wantText(t, reason(l, file), text)
	}
	only, both := find(t, l, "only"), find(t, l, "both")
	if info := only.Info(); info.Duration != 100*time.Millisecond || !info.Unmeasured || !slices.Equal(info.Codecs, []Codec{AMR}) {
		t.Errorf("unexpected description: %+v", info)
	}
	if !bytes.Equal(stored(AMR, only.Frames(AMR, 1<<7|1<<2)), mixed) || only.Frames(AMR, 1<<7) != nil {
		t.Error("a file with modes 2 and 7 must be served as it is, and only where both are allowed")
	}
	if !bytes.Equal(stored(AMRWB, both.Frames(AMRWB, 1<<2)), wide) || !slices.Equal(both.Info().Codecs, []Codec{PCMU, PCMA, G722, AMR, AMRWB}) || both.Info().Warnings != nil {
		t.Errorf("three files did not make one prompt: %+v", both.Info())
	}
	wait.Until(t, "the log says what to install", func() bool { return log.Has("libavcodec-extra) and send SIGHUP") })
	if find(t, l, "ringback").Frames(AMRWB, 1) == nil {
		t.Error("a built-in lacks AMR-WB")
	}
}

func needEncoders(t *testing.T) {
	t.Helper()
	if codecs, _ := amr.Encodable(t.Context()); len(codecs) != len(amrCodecs) {
		testenv.Missing(t, "ffmpeg with AMR encoders")
	}
}

func TestReadyMadeAMRIsDecodedForOtherCodecs(t *testing.T) {
	t.Parallel()
	needEncoders(t)
	source := find(t, openDir(t, ""), "transfer")
	dir := folderOf(t, map[string][]byte{"source.ul": append(bytes.Repeat([]byte{0xFF}, 9600), source.Encoded(PCMU)...)})
	run(t, dir, "ffmpeg -f mulaw -ar 8000 -i source.ul -c:a libopencore_amrnb -dtx 1 -b:a 7400 dtx.amr")
	l, _ := watchedIn(t, nil, dir, defaultLimits)
	wantLike(t, "the G.711", heard(find(t, l, "dtx")), heard(find(t, l, "source")))
	if find(t, l, "dtx").Frames(AMR, 1<<7) == nil {
		t.Error("it lacks another mode")
	}
	if !bytes.Equal(stored(AMR, find(t, l, "dtx").Encoded(AMR)), read(t, dir, "dtx.amr")) {
		t.Error("the file is not served as it is")
	}
}

func TestUnwantedCodecsAreLeftOut(t *testing.T) {
	t.Parallel()
	l, err := Open(Options{Dir: folderOf(t, map[string][]byte{"a.wav": beep(t, 100)}), Codecs: []Codec{PCMA}})
	must(t, err)
	for _, name := range []string{"a", "ringback"} {
		p := find(t, l, name)
		if !slices.Equal(p.Info().Codecs, []Codec{PCMA}) || p.Encoded(G722) != nil || p.Encoded(AMR) != nil || l.Modes(p, AMR) != nil {
			t.Errorf("%s has %v", name, p.Info().Codecs)
		}
	}
}
