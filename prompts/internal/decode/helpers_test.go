package decode

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/dsp"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

// spoken is the source of the tests' files: the word "seven", synthesised.
const spoken = "testdata/seven.flac"

func readFile(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

// made runs a command, in which IN is the spoken word, and returns the file OUT, or else what it printed.
func made(t *testing.T, command string) []byte {
	t.Helper()
	out := filepath.Join(t.TempDir(), "out")
	words := strings.Fields(strings.Replace(command, "ffmpeg", "ffmpeg -v error -i IN", 1))
	for i, word := range words {
		words[i] = cmp.Or(map[string]string{"IN": spoken, "OUT": out}[word], word)
	}
	cmd := exec.Command(testenv.Program(t, words[0]), words[1:]...)
	var complaint bytes.Buffer
	cmd.Stderr = &complaint
	printed, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v: %s", command, err, &complaint)
	}
	if slices.Contains(words, out) {
		return readFile(t, out)
	}
	return printed
}

// decoded reads a file to its end, and returns its samples at 8 kHz.
func decoded(t *testing.T, name string, content []byte) (*Audio, []float32, error) {
	t.Helper()
	audio, err := openBytes(t.Context(), t, name, content)
	if err != nil {
		return nil, nil, err
	}
	defer audio.Close()
	resampler, err := dsp.NewResampler(audio.Rate, 8000)
	if err != nil {
		return nil, nil, err
	}
	var samples []float32
	for block, err := range audio.Blocks {
		if err != nil {
			return nil, nil, err
		}
		samples = append(samples, resampler.Write(block)...)
	}
	return audio, append(samples, resampler.Flush()...), nil
}

// wantSpoken checks that a file holds all of the word, at its speed and level. A codec may delay and pad it.
func wantSpoken(t *testing.T, name string, content []byte, format string) *Audio {
	t.Helper()
	const maxDelay, maxPadding, lastFrame = 1200, 1800, 80
	audio, got, err := decoded(t, name, content)
	if err != nil {
		t.Fatalf("%s is refused: %v", name, err)
	}
	_, want, _ := decoded(t, "a.flac", readFile(t, spoken))
	if !strings.Contains(audio.Format, format) || len(got) < len(want)-lastFrame || len(got) > len(want)+maxPadding {
		t.Fatalf("%s is %d samples of %q, want %d of %q", name, len(got), audio.Format, len(want), format)
	}
	for delay := range maxDelay {
		var signal, noise float64
		for i := range min(len(want), len(got)-delay) {
			difference := got[i+delay] - want[i]
			signal, noise = signal+float64(want[i]*want[i]), noise+float64(difference*difference)
		}
		if noise < signal/3 { // the speech codecs keep a waveform little better
			return audio
		}
	}
	t.Fatalf("%s, read as %s, does not sound like its source", name, audio.Format)
	return nil
}

func wantRefusal(t *testing.T, name string, content []byte, reason string) {
	t.Helper()
	if _, _, err := decoded(t, name, content); err == nil || !strings.Contains(err.Error(), reason) {
		t.Errorf("%s, of %d bytes, gives %v, want it refused with %q", name, len(content), err, reason)
	}
}

// withoutFFmpeg makes the rest of a test run as on a host that lacks it.
func withoutFFmpeg(t *testing.T) { t.Setenv("PATH", "") }

// tone is half a second at 8 kHz, in 16 bits.
func tone(hz, amplitude float64) (samples []byte) {
	for i := range 4000 {
		samples = binary.LittleEndian.AppendUint16(samples, uint16(int16(32767*amplitude*math.Sin(2*math.Pi*hz*float64(i)/8000))))
	}
	return samples
}
