package main

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// openJTalk speaks Japanese.
type openJTalk struct{ voice, dictionary string }

// label matches a phoneme's end and symbol in "5550000 6400000 xx^sil-s+a=N/A:…".
var label = regexp.MustCompile(`(?m)^\d+ (\d+) \w+\^\w+-(\w+)\+`)

const labelUnit = 100 * time.Nanosecond

func (o openJTalk) say(text string, stretch float64) (utterance, error) {
	const headroom = "-10" // dB
	samples, trace, err := synthesise(text, "open_jtalk", "-x", o.dictionary, "-m", o.voice,
		"-r", fmt.Sprint(1/stretch), "-g", headroom, "-ot", "/dev/stdout", "-ow")
	if err != nil {
		return utterance{}, err
	}
	u := utterance{samples: samples}
	for _, match := range label.FindAllStringSubmatch(trace, -1) {
		end, err := strconv.Atoi(match[1])
		if err != nil {
			return utterance{}, fmt.Errorf("open_jtalk's trace: %w", err)
		}
		u.phonemes = append(u.phonemes, phoneme{match[2], time.Duration(end) * labelUnit})
	}
	return u, nil
}

// toHepburn doubles the consonant after a closure, and writes a pause as a space.
var toHepburn = strings.NewReplacer("clp", "pp", "cls", "ss", "clt", "tt", "clch", "tch", "clk", "kk", "pau", " ")

// spell writes a long vowel twice. The trace has a devoiced vowel, and the moraic n, in upper case.
func (openJTalk) spell(symbols []string) string {
	return strings.ToLower(toHepburn.Replace(strings.Join(symbols, "")))
}
