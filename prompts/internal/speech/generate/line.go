package main

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/decode"
)

// line is one sound of a script.
type line struct {
	name, text string
	shape      shape
	slower     float64 // as a share of the length
	// reading, if it is set, is what the synthesiser must make of text.
	reading string
	// A word said alone is drawn out, and its pitch falls. So a fragment is said with words around
	// it, and those are cut off again.
	before, after carrier
	// onset is the rise of a word that is cut from the vowel before it. After a sudden one, AMR-WB and G.729 overshoot.
	onset time.Duration
}

// carrier is text that is said and not kept.
type carrier struct{ text, phonemes string }

func (c carrier) length() int { return len(strings.Fields(c.phonemes)) }

type synthesiser interface {
	// say takes stretch times as long as the voice would.
	say(text string, stretch float64) (utterance, error)
	// spell writes phonemes as a line's reading does.
	spell(symbols []string) string
}

// utterance is speech, and when each of its phonemes sounds. The first and the last are pauses.
type utterance struct {
	samples  []float32
	phonemes []phoneme
}

type phoneme struct {
	symbol string
	end    time.Duration
}

func (u utterance) symbols() (symbols []string) {
	for _, p := range u.phonemes {
		symbols = append(symbols, p.symbol)
	}
	return symbols
}

const (
	// spill is how far a sound reaches into the pause beside it.
	spill = 40 * time.Millisecond
	// lag is how long a phoneme takes to die away in the next. A cut at its end would chop a word
	// at its loudest, and leave a click of the carrier before the next.
	lag = 20 * time.Millisecond
)

// sayIn returns the line's text, without the pauses and carriers around it.
func (l line) sayIn(voice synthesiser) (utterance, error) {
	if l.text == "" {
		return utterance{}, nil
	}
	whole, err := voice.say(l.before.text+l.text+l.after.text, 1+l.slower)
	if err != nil {
		return utterance{}, err
	}
	first, last := 1+l.before.length(), len(whole.phonemes)-2-l.after.length()
	if first > last {
		return utterance{}, fmt.Errorf("got only the phonemes %v", whole.symbols())
	}
	start, end := whole.phonemes[first-1].end, whole.phonemes[last].end
	from, to := start+lag, end+lag
	if l.before == (carrier{}) {
		from = start - spill
	}
	if l.after == (carrier{}) {
		to = end + spill
	}
	said := utterance{whole.samples[max(samplesIn(from), 0):min(samplesIn(to), len(whole.samples))], whole.phonemes[first : last+1]}
	fadeIn(said.samples, l.onset)
	if got := voice.spell(said.symbols()); l.reading != "" && got != l.reading {
		return utterance{}, fmt.Errorf("%s was read as %s, expected %s", l.text, got, l.reading)
	}
	return said, nil
}

// synthesise runs a command, and adds to its arguments the name of a WAV file to write.
func synthesise(stdin, program string, args ...string) (samples []float32, stdout string, err error) {
	file, err := os.CreateTemp("", "speech-*.wav")
	if err != nil {
		return nil, "", err
	}
	defer os.Remove(file.Name())
	defer file.Close()
	cmd := exec.Command(program, append(args, file.Name())...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, "", fmt.Errorf("%s: %w", program, err)
	}
	audio, err := decode.WAV(file)
	if err != nil {
		return nil, "", err
	}
	for block, err := range audio.Blocks {
		if err != nil {
			return nil, "", err
		}
		samples = append(samples, block...)
	}
	samples, err = resample(samples, audio.Rate, rate)
	return samples, string(out), err
}
