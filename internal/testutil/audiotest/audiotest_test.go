package audiotest_test

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

const ms = time.Millisecond

func TestSegmentsOfTones(t *testing.T) {
	warble, dual := audiotest.Sine(400, time.Second), audiotest.Sine(440, time.Second)
	for i, second := range audiotest.Sine(480, time.Second) {
		warble[i] = int16(float64(warble[i]) * (1 + 0.85*math.Sin(2*math.Pi*16*float64(i)/audiotest.Rate)))
		dual[i] += second / 2
	}
	quiet := audiotest.Sine(0, 250*ms)
	got := slices.Concat(warble, quiet, audiotest.Sine(425, 250*ms), audiotest.Sine(1000, 500*ms), quiet, dual).Segments()
	want := []audiotest.Segment{
		{Kind: audiotest.Tone, Length: time.Second, Hz: 400},
		{Kind: audiotest.Silence, Length: 250 * ms},
		{Kind: audiotest.Tone, Length: 250 * ms, Hz: 425},
		{Kind: audiotest.Tone, Length: 500 * ms, Hz: 1000},
		{Kind: audiotest.Silence, Length: 250 * ms},
		{Kind: audiotest.Tone, Length: time.Second, Hz: 440},
	}
	if !slices.EqualFunc(got, want, func(a, b audiotest.Segment) bool {
		return a.Kind == b.Kind && math.Abs(a.Hz-b.Hz) < 5 && (a.Length-b.Length).Abs() <= 80*ms
	}) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSpeechIsNoTone(t *testing.T) {
	flite, sox, dir := testenv.Program(t, "flite"), testenv.Program(t, "sox"), t.TempDir()
	for voice, text := range map[string]string{"slt": "Your call is being forwarded.", "rms": "All lines are busy now."} {
		raw, narrow := filepath.Join(dir, "raw.wav"), filepath.Join(dir, "narrow.wav")
		for _, command := range [][]string{{flite, "-voice", voice, "-o", raw, "-t", text}, {sox, raw, "-r", "8000", narrow}} {
			if out, err := exec.CommandContext(t.Context(), command[0], command[1:]...).CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, out)
			}
		}
		got := append(audiotest.ReadWAV(t, narrow), audiotest.Sine(400, time.Second)...).Sounds()
		if len(got) != 2 || got[0].Kind != audiotest.Speech || !got[1].IsTone(400) {
			t.Errorf("%s: got %v, want speech and then a tone", voice, got)
		}
	}
}

func TestMeasures(t *testing.T) {
	c := audiotest.Sine(697, time.Second)
	if hz, level := c.Frequency(), c.Level(); math.Abs(hz-697) > 1 || math.Abs(level+15.05) > 0.1 {
		t.Errorf("got %v Hz at %v dB", hz, level)
	}
	if near, far := c.Share(697, 10), c.Share(770, 10); near < 0.999 || far > 0.001 {
		t.Errorf("got shares of %v and %v", near, far)
	}
}

func TestG711(t *testing.T) {
	got := append(audiotest.FromPCMU([]byte{0xFF, 0x80, 0x00}), audiotest.FromPCMA([]byte{0xD5, 0xAA, 0x2A})...)
	if want := (audiotest.Clip{0, 32124, -32124, 8, 32256, -32256}); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestWAVRoundTrip(t *testing.T) {
	want, path := audiotest.Sine(1000, 30*ms), filepath.Join(t.TempDir(), "tone.wav")
	if err := os.WriteFile(path, want.WAV(), 0o600); err != nil {
		t.Fatal(err)
	}
	if got := audiotest.ReadWAV(t, path); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
