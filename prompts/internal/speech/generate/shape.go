package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/dsp"
	"github.com/ims-mrf/mrf/prompts/internal/encode"
)

const (
	rate = 16000
	// level is the RMS of speech without its pauses, in the telephone band: -22 dBFS, as for the tones.
	level = 0.0794
	// audible is the smallest sample that is not part of a pause.
	audible = 0.003
	// fade keeps a cut from clicking.
	fade = 6 * time.Millisecond
	// frame divides each sound's length, so that sounds join at the same moment in every codec.
	frame = 20 * time.Millisecond
)

// shape is the least silence around a sound.
type shape struct{ lead, tail time.Duration }

var (
	sentence = shape{frame, frame}
	// phrase ends in a breath, as other words will follow.
	phrase = shape{frame, 100 * time.Millisecond}
	// fragment ends in the least silence that empties an AMR decoder's pitch memory, and begins with
	// enough for its predictors to settle. With less, a word can begin at three times its level.
	fragment = shape{10 * time.Millisecond, 20 * time.Millisecond}
)

func samplesIn(length time.Duration) int { return int(length * rate / time.Second) }

func (s shape) apply(speech []float32) ([]float32, error) {
	if len(speech) > 0 {
		if err := normalise(speech); err != nil {
			return nil, err
		}
		speech = trim(speech)
		fadeEnds(speech)
	}
	lead, tail := samplesIn(s.lead), samplesIn(s.tail)
	if odd := (lead + len(speech) + tail) % samplesIn(frame); odd > 0 {
		tail += samplesIn(frame) - odd
	}
	return slices.Concat(make([]float32, lead), speech, make([]float32, tail)), nil
}

func resample(samples []float32, from, to int) ([]float32, error) {
	resampler, err := dsp.NewResampler(from, to)
	if err != nil {
		return nil, err
	}
	return append(slices.Clone(resampler.Write(samples)), resampler.Flush()...), nil
}

func isAudible(sample float32) bool { return math.Abs(float64(sample)) >= audible }

func normalise(samples []float32) error {
	heard, err := resample(samples, rate, encode.Narrowband)
	if err != nil {
		return err
	}
	var energy, count float64
	for part := range slices.Chunk(heard, int(frame/encode.SampleTime)) {
		if slices.ContainsFunc(part, isAudible) {
			for _, sample := range part {
				energy += float64(sample * sample)
				count++
			}
		}
	}
	gain := float32(level / math.Sqrt(energy/count))
	for i := range samples {
		samples[i] *= gain
	}
	return nil
}

func trim(samples []float32) []float32 {
	samples = samples[slices.IndexFunc(samples, isAudible):]
	for !isAudible(samples[len(samples)-1]) {
		samples = samples[:len(samples)-1]
	}
	return samples
}

func fadeIn(samples []float32, length time.Duration) {
	count := samplesIn(length)
	for i := range count {
		samples[i] *= float32(1-math.Cos(math.Pi*float64(i)/float64(count))) / 2
	}
}

func fadeEnds(samples []float32) {
	for range 2 {
		fadeIn(samples, fade)
		slices.Reverse(samples)
	}
}

func save(file string, samples []float32) error {
	var raw []byte
	for _, sample := range samples {
		// 12 bits add less noise to speech at this level than G.711 does, and pack far smaller than 16.
		raw = binary.LittleEndian.AppendUint16(raw, uint16(int16(math.Round(float64(sample)*(1<<11)))<<4))
	}
	if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
		return err
	}
	cmd := exec.Command("flac", "--silent", "--force", "--best", "--blocksize=1024", "--no-padding", "--no-seektable", "--force-raw-format",
		"--endian=little", "--sign=signed", "--channels=1", "--bps=16", fmt.Sprint("--sample-rate=", rate), "-o", file, "-")
	cmd.Stdin, cmd.Stderr = bytes.NewReader(raw), os.Stderr
	return cmd.Run()
}
