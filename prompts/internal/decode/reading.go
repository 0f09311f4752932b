package decode

import (
	"bytes"
	"io"
	"math"
	"slices"

	"github.com/ims-mrf/mrf/internal/dsp"
)

// reading is an excerpt as one encoding has it.
type reading struct {
	encoding encoding
	fidelity Fidelity
	samples  []float32
	noise    float64 // dBFS
}

func (in input) read(e encoding, excerpt []byte) (reading, error) {
	audio, err := e.open(in, body{io.NewSectionReader(bytes.NewReader(excerpt), 0, int64(len(excerpt))), in.format.rate, 1})
	if err != nil {
		return reading{}, err
	}
	defer audio.Close()
	var samples []float32
	for block, err := range audio.Blocks {
		if err != nil {
			return reading{}, err
		}
		samples = append(samples, block...)
	}
	return reading{e, audio.Fidelity, samples, noiseLevel(samples)}, nil
}

const (
	span         = 160  // samples that are judged together
	silencePower = 1e-7 // all silences are alike
)

// noiseLevel returns the level of what cannot be predicted, in dBFS.
func noiseLevel(samples []float32) float64 {
	const order = 2 // more would also predict a tone that is distorted
	if len(samples) == 0 {
		return math.Inf(-1)
	}
	// Sound swings both ways. 8-bit audio that was widened to 16 does not in the other byte order,
	// though it is quiet. Silence may have an offset, which in 8 bits is one step.
	const offset, step = 1.0 / 256, 1.0 / 128
	low, high := slices.Min(samples), slices.Max(samples)
	if peak := max(high, -low); low*high >= 0 && peak > offset && peak != step {
		return 0
	}
	var energy float64
	for part := range slices.Chunk(samples, span) {
		_, left := dsp.Predictability(part, order)
		energy += left * float64(len(part))
	}
	return 10 * math.Log10(energy/float64(len(samples))+silencePower)
}

// isNoise reports whether it is loud, and a third of it cannot be predicted even from many samples, as music and chords can.
func (r reading) isNoise() bool {
	const order = 10
	if r.noise <= hiss {
		return false
	}
	var all, noise float64
	for part := range slices.Chunk(r.samples, span) {
		power, left := dsp.Predictability(part, order)
		all, noise = all+power, noise+left
	}
	return noise > all/3
}

// isTone reports whether it is one sine wave, in which the neighbours of each sample add up to a fixed multiple of it.
func (r reading) isTone() bool {
	const minMultiple = -1.999 // samples that only alternate have -2
	// The encoding itself adds a share of other sound. A constant has a multiple of 2.
	samples, impurity, maxMultiple := r.samples, 0.002, 1.9999
	if r.fidelity == Lossy { // misread ADPCM drifts, which is like a tone below 400 Hz
		impurity, maxMultiple = 0.1, 1.9
	}
	var power, product, neighbours float64
	for i := 1; i < len(samples)-1; i++ {
		sample, sum := float64(samples[i]), float64(samples[i-1]+samples[i+1])
		power, product, neighbours = power+sample*sample, product+sample*sum, neighbours+sum*sum
	}
	if power <= silencePower*float64(len(samples)) {
		return false
	}
	multiple := product / power
	return multiple > minMultiple && multiple < maxMultiple && neighbours-multiple*product < impurity*power
}
