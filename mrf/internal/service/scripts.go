package service

import (
	"cmp"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/ua"
	"github.com/ims-mrf/mrf/rtpengine"
)

// defaultRingback is the prompt that stands for the country's tone.
const defaultRingback = "ringback"

// script is what a call that we serve alone will hear, and the responses around it.
type script struct {
	program rtpengine.Program
	begins  criteria.Source
	// first carries our SDP: 200, or an 18x for early media.
	first sipmsg.Status
	// afterGuidance, if it is another status, follows the program's first guidanceSegments.
	afterGuidance    sipmsg.Status
	guidanceSegments int
	// last follows the program, as the final response or as the headers of a BYE.
	last ua.Reply
}

// announceByURI is RFC 4240 section 3, and its early-media form.
func (c *call) announceByURI(p *uriParams) *refusal {
	selection := p.selection()
	a := config.Announce{Play: p.text("play"), Repeat: p.repeat(), Delay: p.millis("delay"), Duration: p.millis("duration"), Early: p.yes("early")}
	if a.Early {
		a.Final = p.number("final", 400, 699, int(sipmsg.TemporarilyUnavailable))
		a.Q850 = p.number("q850", 1, int(ims.MaxQ850), 0)
	}
	if p.mistake != nil {
		return p.mistake
	}
	if a.Play == "" {
		return badRequest("add ;play=NAME to the URI").withPhrase("Mandatory play parameter missing")
	}
	return c.announce(&a, selection)
}

func (c *call) announce(a *config.Announce, selection selection) *refusal {
	sound, refusal := c.find(a.Play, selection)
	if refusal != nil {
		return refusal
	}
	s := script{program: sound.repeated(a.Repeat), begins: criteria.Announcement, first: sipmsg.OK, last: failure(sipmsg.TemporarilyUnavailable, ims.NormalClearing)}
	s.program.Gap, s.program.Limit = a.Delay, a.Duration
	if a.Early {
		s.first, s.last = sipmsg.SessionProgress, failure(sipmsg.Status(a.Final), ims.Q850(a.Q850))
	}
	return c.play(s)
}

// ringByURI is optional guidance and then ringback, until the caller ends it.
func (c *call) ringByURI(p *uriParams) *refusal {
	guidanceName, musicName, selection := p.text("guidance"), cmp.Or(p.text("play"), defaultRingback), p.selection()
	ringing := sipmsg.Ringing
	switch p.text("status") {
	case "", "180":
	case "183":
		ringing = sipmsg.SessionProgress
	default:
		p.reject("status", "180 or 183")
	}
	if p.mistake != nil {
		return p.mistake
	}
	s := script{begins: criteria.Ringback, first: ringing}
	if guidanceName != "" {
		guidance, refusal := c.find(guidanceName, selection)
		if refusal != nil {
			return refusal
		}
		s.program.Segments, s.first = guidance.segments, sipmsg.SessionProgress
		s.begins, s.afterGuidance, s.guidanceSegments = criteria.Guidance, ringing, len(guidance.segments)
	}
	music, refusal := c.find(musicName, selection)
	if refusal != nil {
		return refusal
	}
	s.program.Segments = append(s.program.Segments, rtpengine.Segment{Audio: music.segments[0].Audio, Repeat: rtpengine.Forever})
	return c.play(s)
}
