package g722

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

// hardSignals are sweeps, square waves and noise, from silence to full scale.
func hardSignals() (samples []int16) {
	random := rand.New(rand.NewPCG(7, 22))
	for _, amplitude := range []float64{3000, 0, 32767, 30, 12000} {
		for _, wave := range []func(at float64) float64{
			func(at float64) float64 { return math.Sin(math.Pi * at * at / Rate / 2) },
			func(at float64) float64 { return math.Copysign(1, math.Sin(at/40)) },
			func(float64) float64 { return 2*random.Float64() - 1 },
		} {
			for i := range Rate {
				samples = append(samples, int16(amplitude*wave(float64(i))))
			}
		}
	}
	return samples
}

func TestSameBytesAsFFmpeg(t *testing.T) {
	samples := hardSignals()
	raw, err := binary.Append(nil, binary.LittleEndian, samples)
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(testenv.Program(t, "ffmpeg"), "-f", "s16le", "-ar", "16000", "-i", "-", "-f", "g722", "-")
	cmd.Stdin = bytes.NewReader(raw)
	want, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	var (
		encoder Encoder
		got     []byte
	)
	for block := range slices.Chunk(samples, 333) {
		got = encoder.Encode(got, block)
	}
	if len(got) != len(want) {
		t.Fatalf("got %d bytes, want %d", len(got), len(want))
	}
	for i := range got {
		if got[i] != want[i] {
			t.Fatalf("byte %d is %#x, want %#x", i, got[i], want[i])
		}
	}
}
