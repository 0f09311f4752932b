package dsp

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestPredictabilityTellsAToneFromNoise(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	tone, noise := make([]float32, 160), make([]float32, 160)
	for i := range tone {
		tone[i], noise[i] = float32(math.Sin(float64(i))), float32(random.NormFloat64())
	}
	if power, left := Predictability(tone, 2); math.Abs(power-0.5) > 0.01 || left > power/50 {
		t.Errorf("a tone has the power %v, of which %v is left", power, left)
	}
	if power, left := Predictability(noise, 10); left < 0.8*power {
		t.Errorf("noise has the power %v, of which %v is left", power, left)
	}
	if power, left := Predictability(make([]float32, 1), 2); power != 0 || left != 0 {
		t.Errorf("silence has the power %v, of which %v is left", power, left)
	}
}
