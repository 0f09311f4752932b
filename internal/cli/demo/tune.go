package demo

import (
	"math"
	"time"

	"github.com/ims-mrf/mrf/internal/sound"
)

// notes, in Hz, are a fanfare in C major. All lie well above any ringback tone.
var notes = [...]float64{784, 1047, 1319, 1568, 1319, 1568, 2093}

const (
	noteLength = 320 * time.Millisecond
	tuneLength = time.Duration(len(notes)) * noteLength
)

// tune is what the callee plays, as on a music box: neither speech nor a ringback tone.
func tune() sound.Clip {
	const peak, decayPerSecond, rampSeconds = 9000, 4, 0.01
	length := noteLength.Seconds()
	var clip sound.Clip
	for _, hz := range notes {
		for i := range int(length * sound.Rate) {
			t := float64(i) / sound.Rate
			envelope := math.Exp(-decayPerSecond*t) * min(1, t/rampSeconds, (length-t)/rampSeconds)
			clip = append(clip, int16(peak*envelope*math.Sin(2*math.Pi*hz*t)))
		}
	}
	return clip
}
