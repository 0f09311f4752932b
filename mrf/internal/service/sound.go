package service

import (
	"fmt"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

// maxSpoken bounds the digits of one variable.
const maxSpoken = 32

// sound is what a name stands for: a prompt, or a sequence.
type sound struct {
	name     string
	segments []rtpengine.Segment
	length   time.Duration
}

// repeated plays the sound so many times, or config.Forever.
func (s sound) repeated(times int) rtpengine.Program {
	if times == config.Forever {
		times = rtpengine.Forever
	}
	return rtpengine.Program{Segments: s.segments, Repeat: times}
}

// find looks a name up, and notes it for the log.
func (c *call) find(name string, s selection) (sound, *refusal) {
	found, refusal := c.lookUp(name, s)
	if refusal == nil {
		c.notePrompt(name)
	}
	return found, refusal
}

func (c *call) notePrompt(name string) {
	if name = withoutQuery(name); !slices.Contains(c.prompts, name) {
		c.prompts = append(c.prompts, name)
	}
}

func (c *call) lookUp(name string, s selection) (sound, *refusal) {
	found := sound{name: name}
	steps, _ := c.config.Prompts.Sequence(name)
	if steps == nil {
		steps = []config.Step{{Play: name}}
	}
	for _, step := range steps {
		if refusal := c.appendStep(&found, step, s); refusal != nil {
			return sound{}, refusal
		}
	}
	return found, nil
}

func (c *call) appendStep(to *sound, step config.Step, s selection) *refusal {
	switch {
	case step.Play != "":
		return c.appendPrompt(to, step.Play, s.locale)
	case step.Pause > 0:
		to.segments, to.length = append(to.segments, rtpengine.Segment{Pause: step.Pause}), to.length+step.Pause
		return nil
	}
	digits := s.variables[step.Digits-1]
	if digits == "" || len(digits) > maxSpoken {
		return badRequest(fmt.Sprintf("this sequence needs param%d, of 1 to %d digits", step.Digits, maxSpoken))
	}
	for _, digit := range digits {
		if refusal := c.appendPrompt(to, "digits/"+string(digit), s.locale); refusal != nil {
			return refusal
		}
	}
	return nil
}

func (c *call) appendPrompt(to *sound, name, locale string) *refusal {
	result, fetched := c.fetched[name]
	if !fetched {
		result.prompt, result.err = c.board.parts.Prompts.Find(prompts.Query{Name: name, Locale: locale, Country: c.config.Country})
	}
	if result.err != nil {
		return promptRefusal(result.err)
	}
	to.segments = append(to.segments, rtpengine.Segment{Audio: media.Audio(result.prompt)})
	to.length += result.prompt.Info().Duration
	return nil
}
