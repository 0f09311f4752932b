// Generate speaks the built-in prompts with espeak-ng and packs them with flac.
package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/internal/dsp"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
)

const (
	rate = 16000
	// level is the RMS of speech without its pauses: -22 dBFS, as for the tones.
	level = 0.0794
	// audible is the smallest sample that is not part of a pause.
	audible = 0.003
	// margin is the silence at each end, in samples.
	margin = rate / 50
	// breath is the pause after words that others will follow, in samples.
	breath = rate / 10
)

type line struct {
	voice      voice
	name, text string
}

type voice struct{ language, name, wordsPerMinute string }

var (
	english  = voice{"en", "en-us+f3", "145"}
	japanese = voice{"ja", "ja+f3", "150"}
)

// espeak-ng reads Japanese only in kana, and as written: the particle は is spelt わ.
var script = slices.Concat(sentences,
	digits(english, "zero one two three four five six seven eight nine"),
	// に and ご are drawn out, as they are when a telephone number is read.
	digits(japanese, "ぜろ いち にー さん よん ごー ろく なな はち きゅー"))

var sentences = []line{
	{english, "changed", "The number you have called has changed. The new number is"},
	{japanese, "changed", "おかけになった でんわばんごーわ、へんこーに なりました。あたらしい ばんごーわ、"},
	{english, "transfer", "Your call is being forwarded. Please hold."},
	{english, "unallocated", "The number you have dialed is not in service. Please check the number, and try again."},
	{english, "unavailable", "The person you are calling is not available. Please try again later."},
	{japanese, "transfer", "おでんわを てんそーします。おまちください。"},
	{japanese, "unallocated", "おかけになった でんわばんごーわ、げんざい つかわれて おりません。"},
	{japanese, "unavailable", "ただいま でんわに でることが できません。のちほど おかけなおし ください。"},
}

func digits(v voice, words string) (lines []line) {
	for digit, word := range strings.Fields(words) {
		lines = append(lines, line{v, fmt.Sprint("digits/", digit), word})
	}
	return lines
}

func main() {
	for _, line := range script {
		file := filepath.Join(line.voice.language, line.name+".flac")
		samples, err := speak(line.voice, line.text)
		if err == nil {
			samples = normalise(trim(samples))
			if strings.HasPrefix(line.name, "digits/") || line.name == "changed" {
				samples = append(samples, make([]float32, breath)...)
				// Whole 20 ms frames join at the same moment in every codec.
				samples = samples[:len(samples)-len(samples)%(rate/50)]
			}
			err = save(file, samples)
		}
		if err != nil {
			log.Fatalf("%s: %v", file, err)
		}
	}
}

func speak(v voice, text string) ([]float32, error) {
	spoken, err := exec.Command("espeak-ng", "-v", v.name, "-s", v.wordsPerMinute, "-a", "70", "--stdout", text).Output()
	if err != nil {
		return nil, fmt.Errorf("espeak-ng: %w", err)
	}
	audio, err := decode.WAV(bytes.NewReader(spoken))
	if err != nil {
		return nil, err
	}
	resampler, err := dsp.NewResampler(audio.Rate, rate)
	if err != nil {
		return nil, err
	}
	var samples []float32
	for block, err := range audio.Blocks {
		if err != nil {
			return nil, err
		}
		samples = append(samples, resampler.Write(block)...)
	}
	return append(samples, resampler.Flush()...), nil
}

func isAudible(sample float32) bool { return math.Abs(float64(sample)) >= audible }

func trim(samples []float32) []float32 {
	samples = samples[slices.IndexFunc(samples, isAudible):]
	for !isAudible(samples[len(samples)-1]) {
		samples = samples[:len(samples)-1]
	}
	silence := make([]float32, margin)
	return slices.Concat(silence, samples, silence)
}

func normalise(samples []float32) []float32 {
	var energy, count float64
	for frame := range slices.Chunk(samples, rate/50) {
		if slices.ContainsFunc(frame, isAudible) {
			for _, sample := range frame {
				energy += float64(sample * sample)
				count++
			}
		}
	}
	gain := float32(level / math.Sqrt(energy/count))
	for i := range samples {
		samples[i] *= gain
	}
	return samples
}

func save(file string, samples []float32) error {
	var raw []byte
	for _, sample := range samples {
		// 13 bits, as many as A-law resolves, pack a third smaller than 16.
		raw = binary.LittleEndian.AppendUint16(raw, uint16(int16(math.Round(float64(sample)*(1<<12)))<<3))
	}
	if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
		return err
	}
	cmd := exec.Command("flac", "--silent", "--force", "--best", "--no-padding", "--no-seektable", "--force-raw-format",
		"--endian=little", "--sign=signed", "--channels=1", "--bps=16", fmt.Sprint("--sample-rate=", rate), "-o", file, "-")
	cmd.Stdin, cmd.Stderr = bytes.NewReader(raw), os.Stderr
	return cmd.Run()
}
