package service

import (
	"cmp"
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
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
	// barge lets a key press skip the announcement or the guidance.
	barge bool
	// last follows an announcement, as the final response or as the headers of a BYE.
	last sipmsg.Reply

	// ringback follows guidance, with the response ringing. If it is a single prompt it is
	// also in program, after the segment lastOfGuidance, so that the two join to the sample.
	ringback       rtpengine.Program
	ringing        sipmsg.Status
	lastOfGuidance int
}

// announceByURI is RFC 4240 section 3, and its early-media form.
func (c *call) announceByURI(p *uriParams) *refusal {
	selection := p.selection()
	a := config.Announce{
		Play: p.text("play"), Repeat: p.repeat(), Delay: p.millis("delay"), Duration: p.millis("duration"),
		Early: p.yes("early"), Barge: p.yes("barge"),
	}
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
	return c.afterFetching(func() *refusal { return c.announce(&a, selection) }, a.Play)
}

func (c *call) announce(a *config.Announce, selection selection) *refusal {
	sound, refusal := c.find(a.Play, selection)
	if refusal != nil {
		return refusal
	}
	s := script{
		program: sound.repeated(a.Repeat), begins: criteria.Announcement, barge: a.Barge,
		first: sipmsg.OK, last: failure(sipmsg.TemporarilyUnavailable, ims.NormalClearing),
	}
	s.program.Gap, s.program.Limit = a.Delay, a.Duration
	if a.Early {
		s.first, s.last = sipmsg.SessionProgress, failure(sipmsg.Status(a.Final), ims.Q850(a.Q850))
	}
	return c.play(s)
}

// ringByURI is optional guidance and then ringback, until the caller ends it.
func (c *call) ringByURI(p *uriParams) *refusal {
	guidance, music, selection := p.text("guidance"), cmp.Or(p.text("play"), defaultRingback), p.selection()
	s := script{ringing: sipmsg.Ringing, barge: p.yes("barge")}
	switch p.text("status") {
	case "", "180":
	case "183":
		s.ringing = sipmsg.SessionProgress
	default:
		p.reject("status", "180 or 183")
	}
	if p.mistake != nil {
		return p.mistake
	}
	return c.afterFetching(func() *refusal { return c.ring(s, guidance, music, selection) }, guidance, music)
}

func (c *call) ring(s script, guidanceName, musicName string, selection selection) *refusal {
	var guidance sound
	if guidanceName != "" {
		var refusal *refusal
		if guidance, refusal = c.find(guidanceName, selection); refusal != nil {
			return refusal
		}
	}
	music, refusal := c.find(musicName, selection)
	if refusal != nil {
		return refusal
	}
	s.ringback = music.repeated(config.Forever)
	if guidanceName == "" {
		s.program, s.begins, s.first = s.ringback, criteria.Ringback, s.ringing
		return c.play(s)
	}
	s.program, s.begins, s.first, s.lastOfGuidance = guidance.repeated(1), criteria.Guidance, sipmsg.SessionProgress, -1
	if len(music.segments) == 1 && music.segments[0].Audio != nil {
		s.lastOfGuidance = len(guidance.segments) - 1
		s.program.Segments = append(slices.Clip(guidance.segments), rtpengine.Segment{Audio: music.segments[0].Audio, Repeat: rtpengine.Forever})
	}
	return c.play(s)
}
