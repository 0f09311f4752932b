package decode

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/ims-mrf/mrf/internal/dsp"
)

// Audio that is read in the wrong encoding is loud noise. These are levels of such noise, in dB.
const (
	// The usual encoding may have this much more than another. The packings of G.726 differ little.
	preference, packingPreference = 6, 1
	// hiss is more than speech or music has, in dBFS.
	hiss = -14
	// doubtful is as much as the wrong law of G.711 may give, in dBFS, and plainGain what the right one then gains.
	doubtful  = -45
	plainGain = 10
)

// mistakable are the encodings that get each other's extensions.
var mistakable = []encoding{ulaw, alaw, linear16, linear16Big}

// chooseEncoding picks the encoding, of those that the name allows, in which the file is the least like noise.
func (in input) chooseEncoding() (chosen encoding, warning string, err error) {
	allowed := in.format.encodings
	excerpt := in.excerpt()
	if len(allowed) == 1 {
		return allowed[0], in.doubt(allowed[0], excerpt), nil
	}
	chosen, noise, err := in.quietest(allowed, excerpt)
	if err == nil && noise > hiss && in.format.assumed {
		err = fmt.Errorf("it is noise in each of the encodings that such a file may have (%v): convert it to WAV", list(allowed))
	}
	return chosen, "", err
}

// doubt returns a warning if the file is plainly in another encoding than the one that it is named for.
func (in input) doubt(named encoding, excerpt *io.SectionReader) string {
	const (
		varied = 32     // a synthetic wave of fewer values is as good in any encoding
		enough = 12_000 // bytes
	)
	excerpt = io.NewSectionReader(excerpt, 0, min(excerpt.Size(), enough))
	if !slices.Contains(mistakable, named) || distinct(bytesAt(excerpt, 0, int(excerpt.Size()))) < varied {
		return ""
	}
	noise, err := in.noiseIn(named, excerpt)
	if err != nil || noise < doubtful {
		return ""
	}
	if other, least, err := in.quietest(mistakable, excerpt); err == nil && least < noise-plainGain {
		return fmt.Sprintf("it sounds like noise as %v, and seems to be %v: correct its extension, or convert it to WAV", named, other)
	}
	return ""
}

// quietest returns the encoding with the least noise, and that noise. The first is the usual one.
func (in input) quietest(encodings []encoding, excerpt *io.SectionReader) (best encoding, least float64, err error) {
	var toBeat float64
	for i, e := range encodings {
		noise, err := in.noiseIn(e, excerpt)
		switch {
		case err != nil:
			return nil, 0, err
		case i > 0 && noise >= toBeat:
			continue
		case i > 0:
			toBeat = noise
		case isPacking(e):
			toBeat = noise - packingPreference
		default:
			toBeat = noise - preference
		}
		best, least = e, noise
	}
	return best, least, nil
}

// isPacking reports whether e is G.726, the only choice among encodings that ffmpeg decodes.
func isPacking(e encoding) bool {
	_, ok := e.(*telephony)
	return ok
}

// excerpt returns some seconds of the file, from where its opening silence ends.
func (in input) excerpt() *io.SectionReader {
	const (
		unit       = 60 // bytes: whole samples in every encoding
		step, most = 32 * unit, 1000 * unit
		farthest   = 1000 * step
		silent     = 4 // distinct bytes
	)
	var start int64
	for start+2*step < min(in.size, farthest) && distinct(bytesAt(in.file, start, step)) <= silent {
		start += step
	}
	size := min(in.size-start, most)
	return io.NewSectionReader(in.file, start, size-size%unit)
}

// noiseIn returns how much of the excerpt is noise in an encoding, in dB.
func (in input) noiseIn(e encoding, excerpt *io.SectionReader) (float64, error) {
	if excerpt.Size() == 0 {
		return math.Inf(-1), nil
	}
	audio, err := e.open(in, body{io.NewSectionReader(excerpt, 0, excerpt.Size()), in.format.rate, 1})
	if err != nil {
		return 0, err
	}
	defer audio.Close()
	var samples []float32
	for block, err := range audio.Blocks {
		if err != nil {
			return 0, err
		}
		samples = append(samples, block...)
	}
	if len(samples) == 0 {
		return math.Inf(-1), nil
	}
	// G.726 in the wrong packing is no louder, but more of it is noise.
	if isPacking(e) {
		return noiseShare(samples), nil
	}
	return noiseLevel(samples), nil
}

const (
	span         = 160  // samples that are judged together
	silencePower = 1e-7 // all silences are alike
)

// noiseLevel returns the level of what cannot be predicted, in dBFS.
func noiseLevel(samples []float32) float64 {
	const order = 2 // more would also predict a tone that is distorted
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

// noiseShare returns how much of the sound cannot be predicted, in dB.
func noiseShare(samples []float32) float64 {
	const order = 10
	var sum, weight float64
	for part := range slices.Chunk(samples, span) {
		if power, left := dsp.Predictability(part, order); power > 100*silencePower {
			sum, weight = sum+10*math.Log10(left/power), weight+1
		}
	}
	return sum / max(weight, 1)
}

// distinct counts the values that occur.
func distinct(b []byte) (count int) {
	var seen [256]bool
	for _, value := range b {
		if !seen[value] {
			seen[value] = true
			count++
		}
	}
	return count
}

func list(encodings []encoding) (text string) {
	for _, e := range encodings {
		text += ", " + e.String()
	}
	return text[len(", "):]
}
