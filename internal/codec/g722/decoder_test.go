package g722

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func TestSameSamplesAsFFmpeg(t *testing.T) {
	// After the audio come codes that no encoder gives: any at all, and long runs of each.
	codes := new(Encoder).Encode(nil, hardSignals())
	random := rand.New(rand.NewPCG(7, 22))
	for range 50_000 {
		codes = append(codes, byte(random.Uint32()))
	}
	for _, code := range random.Perm(256) {
		codes = append(codes, bytes.Repeat([]byte{byte(code)}, 500)...)
	}
	cmd := exec.Command(testenv.Program(t, "ffmpeg"), "-f", "g722", "-i", "-", "-f", "s16le", "-")
	cmd.Stdin = bytes.NewReader(codes)
	want, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	var (
		decoder Decoder
		got     []int16
	)
	for block := range slices.Chunk(codes, 333) {
		got = decoder.Decode(got, block)
	}
	if len(got) != len(want)/2 {
		t.Fatalf("got %d samples, want %d", len(got), len(want)/2)
	}
	for i := range got {
		if sample := int16(binary.LittleEndian.Uint16(want[2*i:])); got[i] != sample {
			t.Fatalf("sample %d is %d, want %d", i, got[i], sample)
		}
	}
}

func TestDecodingAllocatesNothing(t *testing.T) {
	decoder, codes, samples := Codec.NewDecoder(), make([]byte, 160), make([]int16, 320)
	if allocations := testing.AllocsPerRun(10, func() { decoder.Decode(samples[:0], codes) }); allocations != 0 {
		t.Errorf("a packet takes %v allocations", allocations)
	}
}
