package service

import (
	"slices"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/player"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

// sound is what a name stands for.
type sound struct {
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
	prompt, err := c.board.parts.Prompts.Find(prompts.Query{Name: name, Locale: s.locale, Country: c.config.Country})
	if err != nil {
		return sound{}, promptRefusal(err)
	}
	if !slices.Contains(c.prompts, name) {
		c.prompts = append(c.prompts, name)
	}
	return sound{[]rtpengine.Segment{{Audio: player.Audio(prompt)}}, prompt.Info().Duration}, nil
}
