package service

import (
	"errors"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/rtpengine"
)

// playOutTime lets the last words leave the caller's jitter buffer before the call ends.
const playOutTime = 200 * time.Millisecond

// playback performs a script for the caller, on one dialog.
type playback struct {
	ua.Unattended
	call    *call
	script  script
	dialog  *ua.Dialog
	sent    sipmsg.Status // the last response
	opened  bool          // the script's first response has gone
	playOut *loop.Timer
}

func (c *call) play(s script) *refusal {
	offer := c.in.Request.Body.SDP
	if offer == nil && s.first != sipmsg.OK && !c.in.Supports100rel() {
		// Only a PRACK could tell us where to send early media.
		return needs100rel("early media needs an offer in the INVITE, or 100rel")
	}
	c.player.WillPlay(s.program.Segments...)
	c.player.WillPlay(s.ringback.Segments...)
	description, err := c.player.Describe(offer)
	if errors.Is(err, media.ErrUnmeetable) {
		return c.preconditionFailure(err.Error())
	}
	if err != nil {
		return mediaRefusal(err)
	}
	if c.player.IsWaiting() && !c.in.Supports100rel() {
		return needs100rel("preconditions need 100rel")
	}
	p := &playback{call: c, script: s, dialog: c.in.NewDialog()}
	c.flow = p
	c.in.Handle(p)
	if c.awaitsBearer() {
		p.progress(sipmsg.SessionProgress, description) // neither ring nor answer yet
	}
	p.open(description)
	return nil
}

// open sends the script's first response, once the caller is ready for audio.
func (p *playback) open(description []byte) {
	if p.opened || p.call.over || p.call.awaitsBearer() {
		return
	}
	p.opened = true
	if p.script.first == sipmsg.OK {
		p.call.in.Answer(p.dialog, sipmsg.WithSDP(description)) // the audio waits for the ACK
		return
	}
	p.progress(p.script.first, description)
	p.begin(p.script.begins, p.script.program)
}

func (p *playback) progress(status sipmsg.Status, description []byte) {
	if status != p.sent {
		p.sent = status
		p.call.in.Progress(p.dialog, sipmsg.Reply{Status: status, Content: requiringPreconditions(p.call.in, p.authorised(description))})
	}
}

// authorised tells the network to let our early media through.
func (p *playback) authorised(description []byte) sipmsg.Content {
	content := sipmsg.WithSDP(description)
	if p.dialog.IsEarly() && p.script.first != sipmsg.OK {
		content.Headers = sipmsg.Headers{ims.EarlyMedia(p.call.player.Direction())}
	}
	return content
}

func (p *playback) begin(source criteria.Source, program rtpengine.Program) {
	p.hear(source)
	if err := p.call.player.Play(program); err != nil {
		p.call.refuse(mediaRefusal(err))
	}
}

// hear notes what plays. The call's prompts are the announcement or any guidance, and then
// any ringback.
func (p *playback) hear(source criteria.Source) {
	c := p.call
	switch c.hears = source; source {
	case criteria.Nothing:
		c.playing = ""
	case criteria.Ringback:
		c.playing = c.prompts[len(c.prompts)-1]
	default:
		c.playing = c.prompts[0]
	}
	c.publish()
}

func (p *playback) Settled(d *ua.Dialog) {
	if p.call.hears == criteria.Nothing && d.IsConfirmed() && p.playOut == nil {
		p.begin(p.script.begins, p.script.program)
	}
}

// Offered moves, pauses or resumes the audio, as the new description says.
func (p *playback) Offered(_ *ua.Dialog, offer *ua.Offer) {
	description, err := p.call.player.Describe(offer.Body.SDP)
	if err != nil {
		offer.Reject(mediaRefusal(err).reply)
		return
	}
	offer.Accept(p.authorised(description))
	p.open(nil)
	p.call.publish()
}

func (p *playback) Answered(d *ua.Dialog) {
	if err := p.call.player.Accept(d.RemoteSDP()); err != nil {
		p.call.refuse(mediaRefusal(err))
	}
}

func (p *playback) Ended(end ua.End) { p.call.callerEnded(end) }

func (p *playback) played(event rtpengine.Event) {
	guiding := p.call.hears == criteria.Guidance
	switch skips := event.Kind == rtpengine.Digit && p.script.barge; {
	case guiding && (skips || event.Kind == rtpengine.ProgramEnded):
		p.progress(p.script.ringing, nil)
		p.begin(criteria.Ringback, p.script.ringback)
	case guiding && event.Kind == rtpengine.SegmentEnded && event.Segment == p.script.lastOfGuidance:
		p.progress(p.script.ringing, nil)
		p.hear(criteria.Ringback)
	case p.call.hears == criteria.Announcement && (skips || event.Kind == rtpengine.ProgramEnded):
		p.call.player.Stop()
		p.hear(criteria.Nothing)
		p.playOut = p.call.in.Loop().After(playOutTime, func() { p.call.end(Completed, p.script.last) })
	}
}

func (p *playback) release(sipmsg.Reply) { p.playOut.Stop() }
