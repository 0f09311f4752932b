package prompts

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/internal/testutil/codectest"
	"github.com/ims-mrf/mrf/prompts/internal/amr"
)

// heardIn has the system's library decode frames, to 8 kHz like heard.
func heardIn(c Codec, frames []byte) (samples []float64) {
	decoder := codec.Of(c).NewDecoder()
	defer decoder.Close()
	for group := range slices.Chunk(decoder.Decode(nil, frames), codec.Of(c).SampleRate/narrowband) {
		samples = append(samples, float64(group[0])/32768)
	}
	return samples
}

func speechFile(t *testing.T) []byte { return find(t, openDir(t, ""), "transfer").Encoded(PCMU) }

func TestEveryBuiltinExistsInG729(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	codectest.Need(t, G729)
	for _, p := range openDir(t, "").List() {
		frames := p.Encoded(G729)
		if len(frames) != codec.Of(G729).StoredSize(p.info.Duration, 0) || !slices.Contains(p.Info().Codecs, G729) {
			t.Fatalf("%s of %v has %d bytes", p.info.Name, p.info.Duration, len(frames))
		}
		// One decoder hears it twice, as it does in a loop.
		twice := heardIn(G729, bytes.Repeat(frames, 2))
		wantLike(t, p.info.Name, twice[:len(twice)/2], heard(p))
		wantLike(t, p.info.Name+" again", twice[len(twice)/2:], heard(p))
	}
}

func TestFilesAreEncodedInG729WhenAskedFor(t *testing.T) {
	t.Parallel()
	codectest.Need(t, G729)
	l := openDir(t, folderOf(t, map[string][]byte{"a.ul": bytes.Repeat(speechFile(t), 3)}))
	if p := find(t, l, "a"); !p.Has(G729, anyMode) || l.Stats().Encodes != 0 {
		t.Error("it lacks G.729, or was encoded before anyone asked")
	}
	wantLike(t, "the prompt", heardIn(G729, find(t, l, "a").Encoded(G729)), heard(find(t, l, "a")))
}

func TestNoPromptHasG729WithoutTheLibrary(t *testing.T) {
	codectest.WithoutLibraries(t)
	l := openDir(t, folderOf(t, map[string][]byte{"a.wav": beep(t, 100)}))
	for _, name := range []string{"a", "ringback"} {
		if p := find(t, l, name); p.Encoded(G729) != nil || slices.Contains(p.Info().Codecs, G729) {
			t.Errorf("%s has %v", name, p.Info().Codecs)
		}
	}
}

// onEachEncoder runs a test with the system's libraries alone, and with ffmpeg alone.
func onEachEncoder(t *testing.T, test func(*testing.T)) {
	t.Run("by the library", func(t *testing.T) {
		codectest.Need(t, AMR, AMRWB)
		t.Setenv("PATH", "")
		test(t)
	})
	t.Run("by ffmpeg", func(t *testing.T) {
		needEncoders(t)
		codectest.WithoutLibraries(t)
		test(t)
	})
}

func TestAModeIsEncodedOnDemandOnceForAllCalls(t *testing.T) {
	onEachEncoder(t, func(t *testing.T) {
		l, log := watchedIn(t, nil, folderOf(t, map[string][]byte{"a.ul": speechFile(t)[:8005]}), defaultLimits)
		p := find(t, l, "a")
		var calls sync.WaitGroup
		for i := range 10 {
			calls.Go(func() {
				if err := p.Prepare(t.Context(), AMRWB, 1<<(i%2), 0); err != nil {
					t.Error(err)
				}
			})
		}
		calls.Wait()
		for _, want := range []struct {
			c       Codec
			allowed uint16
			mode    int
		}{{AMRWB, 0b1, 0}, {AMRWB, 0b11, 1}, {AMRWB, 0b1111, 2}, {AMR, anyMode, 7}} { // 3 is faulty
			if f, err := amr.Parse(stored(want.c, p.Frames(want.c, want.allowed))); err != nil || f.Modes != 1<<want.mode || f.Length != 1020*time.Millisecond {
				t.Errorf("%v in modes %b is %+v: %v", want.c, want.allowed, f, err)
			}
		}
		if encodes := l.Stats().Encodes; encodes != 4 || p.Has(AMRWB, 1<<3) || log.Has("install") {
			t.Errorf("%d encodes for 4 modes; log: %s", encodes, log)
		}
	})
}

func TestEachModeSoundsLikeItsSource(t *testing.T) {
	t.Parallel()
	codectest.Need(t, AMR, AMRWB)
	p := find(t, openDir(t, folderOf(t, map[string][]byte{"a.ul": speechFile(t)[:12000]})), "a")
	for c, external := range amrCodecs {
		for _, mode := range external.SafeModes {
			wantLike(t, fmt.Sprint(c, mode), heardIn(c, p.Frames(c, 1<<mode)), heard(p))
		}
	}
}

// The library's own encoder, given the file's samples, makes the very same frames. It would not if
// they had been through A-law or G.722.
func TestEachCodecIsMadeFromTheSource(t *testing.T) {
	codectest.Need(t, AMR, AMRWB, G729)
	for _, c := range []Codec{AMR, AMRWB, G729} {
		d := codec.Of(c)
		raw := sine(d.SampleRate, 1500, 0.3)
		samples := make([]int16, len(raw)/2)
		_, err := binary.Decode(raw, binary.LittleEndian, samples)
		must(t, err)
		encoder := d.NewEncoder()
		want := encoder.Encode(nil, samples)
		encoder.Close()
		check := func(t *testing.T) {
			if got := find(t, openDir(t, folderOf(t, map[string][]byte{"a.wav": wavOf(t, d.SampleRate, raw)})), "a").Encoded(c); !bytes.Equal(got, want) {
				t.Errorf("%v has %d bytes that are not the %d of its source", c, len(got), len(want))
			}
		}
		if c == G729 {
			check(t)
		} else {
			onEachEncoder(t, check)
		}
	}
}

func TestModesThatCannotBeHad(t *testing.T) {
	t.Setenv("PATH", "")
	codectest.WithoutLibraries(t)
	l := openDir(t, folderOf(t, map[string][]byte{"a.wav": beep(t, 100)}))
	p := find(t, l, "a")
	if whole, pages := p.Open(AMR, anyMode, 0); whole != nil || pages != nil || p.Has(AMR, anyMode) || p.Prepare(t.Context(), AMR, anyMode, 0) == nil {
		t.Error("a file has AMR with no encoder")
	}
	tone := find(t, l, "ringback")
	if tone.Has(AMR, 1<<8) || tone.Has(AMRWB, 0) || tone.Frames(PCMU, anyMode) != nil {
		t.Error("a tone has a mode that its codec lacks")
	}
	must(t, tone.Prepare(t.Context(), AMR, 1, 0))
}
