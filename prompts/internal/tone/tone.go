package tone

import (
	"fmt"
	"strings"

	"github.com/ims-mrf/mrf/internal/dsp"
)

// Tone is a call-progress tone.
type Tone struct{ dsp.Tone }

func hz(frequencies ...float64) Tone { return Tone{dsp.Tone{Frequencies: frequencies}} }

func (t Tone) modulated(frequency float64) Tone {
	t.Modulation = frequency
	return t
}

func (t Tone) bursts(cadence ...dsp.Burst) Tone {
	t.Cadence = cadence
	return t
}

// ms gives the tone a cadence: on, off, on, off and so on.
func (t Tone) ms(times ...int) Tone {
	for i := 0; i < len(times); i += 2 {
		t.Cadence = append(t.Cadence, dsp.Burst{On: times[i], Off: times[i+1]})
	}
	return t
}

// String describes the tone, as in "tone 400x16 Hz, 1000/2000 ms".
func (t Tone) String() string {
	var frequencies, times []string
	for _, frequency := range t.Frequencies {
		frequencies = append(frequencies, fmt.Sprint(frequency))
	}
	hertz := strings.Join(frequencies, "+")
	if t.Modulation != 0 {
		hertz += fmt.Sprint("x", t.Modulation)
	}
	for _, b := range t.Cadence {
		times = append(times, fmt.Sprint(b.On, "/", b.Off))
	}
	return fmt.Sprintf("tone %s Hz, %s ms", hertz, strings.Join(times, "/"))
}
