// Package audiotest tells tests what a caller heard. It shares no code with the
// server's own audio path.
package audiotest

import (
	"math"
	"time"

	"github.com/zaf/g711"
)

// Rate is the sampling rate of every Clip.
const Rate = 8000

const sampleTime = time.Second / Rate

// Clip is mono telephone audio.
type Clip []int16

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

// Duration returns the length of c.
func (c Clip) Duration() time.Duration { return time.Duration(len(c)) * sampleTime }

// Slice returns what c has of the time between from and to.
func (c Clip) Slice(from, to time.Duration) Clip {
	end := min(max(int(to/sampleTime), 0), len(c))
	return c[min(max(int(from/sampleTime), 0), end):end]
}

// Level returns the RMS level in dB below full scale, or -Inf for no sound.
func (c Clip) Level() float64 {
	var sum float64
	for _, s := range c {
		sum += float64(s) * float64(s)
	}
	return 10 * math.Log10(sum/float64(max(len(c), 1))/(32768*32768))
}
