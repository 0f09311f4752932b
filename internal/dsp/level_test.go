package dsp

import (
	"math"
	"slices"
	"testing"
)

func TestLevelsOfAToneWithPauses(t *testing.T) {
	samples := Tone{Frequencies: []float64{425}, Cadence: []Burst{{On: 1000, Off: 3000}}}.Render(8000)
	var all Meter
	var speech SpeechMeter
	for block := range slices.Chunk(samples, 333) {
		all.Add(block)
		speech.Add(block)
	}
	for name, level := range map[string]struct{ got, want float64 }{
		"speech": {speech.Level(), -22}, "peak": {all.Peak(), -19}, "RMS": {all.RMS(), -28},
	} {
		if math.Abs(level.got-level.want) > 0.1 {
			t.Errorf("the %s level is %.2f dBFS, want %v", name, level.got, level.want)
		}
	}
	if all.Samples() != 32000 || all.IsClipped() {
		t.Errorf("%d samples, clipped: %v", all.Samples(), all.IsClipped())
	}
}

func TestOnlyAFlatTopIsClipped(t *testing.T) {
	var m Meter
	if m.Add([]float32{0, 0.99, 1, 0.99, 0}); m.IsClipped() {
		t.Error("a wave that touches full scale")
	}
	if m.Add([]float32{1, 1, 1}); !m.IsClipped() {
		t.Error("a wave that stays at full scale")
	}
}

func TestPCMSaturates(t *testing.T) {
	if got, want := AppendPCM(nil, []float32{-2, -1, 0.5, 1}), []int16{-32768, -32768, 16384, 32767}; !slices.Equal(got, want) {
		t.Errorf("got %d, want %d", got, want)
	}
}
