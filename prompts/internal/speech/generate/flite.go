package main

import (
	"fmt"
	"strings"
	"time"
)

// flite speaks English.
type flite struct{}

// usualStretch slows the voice to the pace of an announcement.
const usualStretch = 1.1

func (flite) say(text string, stretch float64) (utterance, error) {
	samples, trace, err := synthesise("", "flite", "-voice", "slt", "--setf", fmt.Sprint("duration_stretch=", usualStretch*stretch), "-psdur", "-t", text, "-o")
	if err != nil {
		return utterance{}, err
	}
	u := utterance{samples: samples}
	for field := range strings.FieldsSeq(trace) {
		symbol, seconds, _ := strings.Cut(field, ":")
		end, err := time.ParseDuration(seconds + "s")
		if err != nil {
			return utterance{}, fmt.Errorf("flite's trace: %w", err)
		}
		u.phonemes = append(u.phonemes, phoneme{symbol, end})
	}
	return u, nil
}

func (flite) spell(symbols []string) string { return strings.Join(symbols, " ") }
