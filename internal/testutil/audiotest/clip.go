// Package audiotest tells tests what a caller heard. It shares no code with the
// server's own audio path.
package audiotest

import (
	"math"
	"time"

	"github.com/zaf/g711"

	"github.com/ims-mrf/mrf/internal/sound"
)

// Rate is the sampling rate of every Clip.
const Rate = sound.Rate

const sampleTime = time.Second / Rate

// Clip is mono telephone audio.
type Clip = sound.Clip

// Kind is a class of sound.
type Kind = sound.Kind

// Segment is a stretch of one kind of sound.
type Segment = sound.Segment

// The kinds of sound.
const (
	Silence = sound.Silence
	Tone    = sound.Tone
	Speech  = sound.Speech
)

// FromPCMU decodes G.711 mu-law.
func FromPCMU(payload []byte) Clip { return decode(payload, g711.DecodeUlawFrame) }

// FromPCMA decodes G.711 A-law.
func FromPCMA(payload []byte) Clip { return decode(payload, g711.DecodeAlawFrame) }

func decode(payload []byte, sample func(uint8) int16) Clip {
	c := make(Clip, len(payload))
	for i, code := range payload {
		c[i] = sample(code)
	}
	return c
}

// Sine returns a tone whose peaks are a quarter of full scale.
func Sine(hz float64, length time.Duration) Clip {
	c := make(Clip, length/sampleTime)
	for i := range c {
		c[i] = int16(8192 * math.Sin(2*math.Pi*hz*float64(i)/Rate))
	}
	return c
}
