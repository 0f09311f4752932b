package source

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/internal/dsp"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/encode"
)

// Depth is how far a file has been examined.
type Depth uint8

const (
	Unseen      Depth = iota
	Glanced           // its header is good, and has given what it can
	Undecodable       // it is good AMR, which can only be sent as it is
	Measured
)

// Facts are all that is known of a file without its audio. The cache holds them as JSON.
type Facts struct {
	Depth     Depth
	Format    string
	Duration  time.Duration
	Peak, RMS float64
	Waveform  Waveform
	Warnings  []string `json:",omitempty"`
	// Gain is in dB. LevelWarning is that of a ready-made file that needs one.
	Gain         float64 `json:",omitempty"`
	LevelWarning string  `json:",omitempty"`

	Fidelity    decode.Fidelity
	Rate        int  // Hz
	RateAssumed bool `json:",omitempty"`
	IsG722      bool `json:",omitempty"`
	NeedsFFmpeg bool `json:",omitempty"`
	// ReadyModes, unless it is empty, has the file sent as it is in ReadyCodec, a row of the table of codecs.
	ReadyModes codec.ModeSet `json:",omitempty"`
	ReadyCodec uint8         `json:",omitempty"`

	// Fault is why it is Undecodable.
	Fault error `json:"-"`
}

// Waveform is the peak of each part of a sound, in percent of full scale.
type Waveform [64]uint8

// IsReadyMadeIn reports whether the file is meant for the calls in that codec.
func (f *Facts) IsReadyMadeIn(row uint8) bool { return f.ReadyModes != 0 && f.ReadyCodec == row }

func factsOfHeader(audio *decode.Audio) Facts {
	facts := Facts{
		Depth: Glanced, Format: audio.Format, Duration: audio.Promised, Warnings: audio.Warnings,
		Fidelity: audio.Fidelity, Rate: audio.Rate, RateAssumed: audio.RateAssumed, IsG722: audio.IsG722,
	}
	switch {
	case audio.AMR != nil:
		facts.ReadyCodec, facts.ReadyModes = audio.AMR.Codec.Row, codec.ModeSet(audio.AMR.Modes)
	case audio.Encoded != nil && audio.ReadyMade:
		facts.ReadyCodec, facts.ReadyModes = audio.EncodedIn, codec.Of(audio.EncodedIn).Modes()
	}
	return facts
}

// Measure reads audio to its end, and describes it as it is in the telephone band with a gain in dB.
func Measure(ctx context.Context, audio *decode.Audio, gain float64) (Facts, error) {
	resampler, err := dsp.NewResampler(audio.Rate, encode.Narrowband)
	if err != nil {
		return Facts{}, err
	}
	var (
		source, output dsp.Meter
		outline        outline
		scaled         []float32
	)
	factor := float32(dsp.Amplitude(gain))
	measure := func(samples []float32) {
		scaled = scaled[:0]
		for _, sample := range samples {
			scaled = append(scaled, sample*factor)
		}
		output.Add(scaled)
		outline.add(scaled)
	}
	for step, err := range encode.Steps(ctx, audio, 0) {
		if err != nil {
			return Facts{}, err
		}
		source.Add(step)
		measure(resampler.Write(step))
	}
	if measure(resampler.Flush()); output.Samples() == 0 {
		return Facts{}, encode.ErrNoAudio
	}
	facts := factsOfHeader(audio)
	facts.Depth, facts.Duration = Measured, time.Duration(output.Samples())*encode.SampleTime
	facts.Peak, facts.RMS, facts.Waveform = output.Peak(), output.RMS(), outline.waveform()
	facts.Warnings = append(levelWarnings(&source, &output), facts.Warnings...)
	if facts.Gain = gain; gain != 0 {
		facts.ReadyModes = 0 // it has to be encoded again
	}
	return facts, nil
}

// levelWarnings needs the source too, because resampling rounds off flat tops.
func levelWarnings(source, output *dsp.Meter) []string {
	switch peak := output.Peak(); {
	case peak < silentPeak:
		return []string{"it is silent"}
	case peak < quietPeak:
		return []string{fmt.Sprintf("it is very quiet: its peak is %.0f dBFS", peak)}
	case source.IsClipped() || output.IsClipped():
		return []string{"it clips: lower its level"}
	}
	return nil
}

// outline holds the peaks of a sound whose length is not known. When it is full, each stands for twice as much.
type outline struct {
	peaks        [64 * len(Waveform{})]float32
	count, shift int // samples in all; each peak is of 1<<shift
}

func (o *outline) add(samples []float32) {
	for _, sample := range samples {
		if o.count>>o.shift == len(o.peaks) {
			for i := range len(o.peaks) / 2 {
				o.peaks[i] = max(o.peaks[2*i], o.peaks[2*i+1])
			}
			clear(o.peaks[len(o.peaks)/2:])
			o.shift++
		}
		if peak := &o.peaks[o.count>>o.shift]; sample > *peak {
			*peak = sample
		} else if -sample > *peak {
			*peak = -sample
		}
		o.count++
	}
}

func (o *outline) waveform() (w Waveform) {
	used := (o.count-1)>>o.shift + 1
	for i, peak := range o.peaks[:used] {
		part := &w[i*len(w)/used]
		*part = max(*part, uint8(math.Round(100*float64(min(peak, 1)))))
	}
	return w
}
