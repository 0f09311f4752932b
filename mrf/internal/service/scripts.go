package service

import (
	"cmp"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/player"
	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/ua"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

// defaultRingback is the prompt that stands for the country's tone.
const defaultRingback = "ringback"

// script is what a call that we serve alone will hear, and the responses around it.
type script struct {
	program rtpengine.Program
	// first carries our SDP: 200, or an 18x for early media.
	first sipmsg.Status
	// afterGuidance, if set, follows the program's first segment.
	afterGuidance sipmsg.Status
	// last follows the program, as the final response or as the headers of a BYE.
	last ua.Reply
}

// announcementScript is RFC 4240 section 3, and its early-media form.
func announcementScript(c *call, p *uriParams) (script, *refusal) {
	name, selection := p.text("play"), p.selection()
	s := script{
		program: rtpengine.Program{Repeat: p.repeat(), Gap: p.millis("delay"), Limit: p.millis("duration")},
		first:   sipmsg.OK,
		last:    failure(sipmsg.TemporarilyUnavailable, ims.NormalClearing),
	}
	if p.yes("early") {
		s.first = sipmsg.SessionProgress
		s.last = failure(
			sipmsg.Status(p.number("final", 400, 699, int(sipmsg.TemporarilyUnavailable))),
			ims.Q850(p.number("q850", 1, int(ims.MaxQ850), 0)))
	}
	if p.mistake != nil {
		return s, p.mistake
	}
	if name == "" {
		return s, badRequest("add ;play=NAME to the URI").withPhrase("Mandatory play parameter missing")
	}
	var refusal *refusal
	s.program.Segments, refusal = c.segments(name, selection, 1)
	return s, refusal
}

// ringbackScript is optional guidance and then ringback, until the caller ends it.
func ringbackScript(c *call, p *uriParams) (script, *refusal) {
	guidance, music, selection := p.text("guidance"), cmp.Or(p.text("play"), defaultRingback), p.selection()
	ringing := sipmsg.Ringing
	switch p.text("status") {
	case "", "180":
	case "183":
		ringing = sipmsg.SessionProgress
	default:
		p.reject("status", "180 or 183")
	}
	s := script{first: ringing}
	if p.mistake != nil {
		return s, p.mistake
	}
	if guidance != "" {
		segments, refusal := c.segments(guidance, selection, 1)
		if refusal != nil {
			return s, refusal
		}
		s.program.Segments, s.first = segments, sipmsg.SessionProgress
		if ringing != s.first {
			s.afterGuidance = ringing
		}
	}
	segments, refusal := c.segments(music, selection, rtpengine.Forever)
	s.program.Segments = append(s.program.Segments, segments...)
	return s, refusal
}

// segments finds a prompt by name, and notes it for the log.
func (c *call) segments(name string, s selection, repeat int) ([]rtpengine.Segment, *refusal) {
	prompt, err := c.board.parts.Prompts.Find(prompts.Query{Name: name, Locale: s.locale, Country: c.config.Country})
	if err != nil {
		return nil, promptRefusal(err)
	}
	c.prompts = append(c.prompts, name)
	return []rtpengine.Segment{{Audio: player.Audio(prompt), Repeat: repeat}}, nil
}
