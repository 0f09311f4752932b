// Package sound tells speech, tones and silence apart in telephone audio. It shares no code
// with the server's own audio path.
package sound

import (
	"math"
	"time"
)

// Rate is the sampling rate of every Clip.
const Rate = 8000

const sampleTime = time.Second / Rate

// Clip is mono telephone audio.
type Clip []int16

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
