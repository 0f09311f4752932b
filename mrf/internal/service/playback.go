package service

import (
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/ua"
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
	playing bool
	playOut *loop.Timer
}

func (c *call) play(s script) *refusal {
	offer := c.in.Request.Body.SDP
	if offer == nil && s.first != sipmsg.OK && !c.in.Supports100rel() {
		// Only a PRACK could tell us where to send early media.
		r := &refusal{NoSession, ua.Refusal(sipmsg.ExtensionRequired, "early media needs an offer in the INVITE, or 100rel")}
		r.reply.Headers.Add("Require", "100rel")
		return r
	}
	description, err := c.player.Describe(offer)
	if err != nil {
		return mediaRefusal(err)
	}
	p := &playback{call: c, script: s, dialog: c.in.NewDialog()}
	c.flow = p
	c.in.Handle(p)
	if s.first == sipmsg.OK {
		c.in.Answer(p.dialog, ua.WithSDP(description))
		return nil // the audio waits for the ACK
	}
	c.in.Progress(p.dialog, ua.Reply{Status: s.first, Content: p.authorised(description)})
	p.begin()
	return nil
}

// authorised tells the network to let our early media through.
func (p *playback) authorised(description []byte) ua.Content {
	content := ua.WithSDP(description)
	if p.dialog.IsEarly() {
		content.Headers = sipmsg.Headers{ims.EarlyMedia(p.call.player.Direction())}
	}
	return content
}

func (p *playback) begin() {
	p.playing, p.call.hears = true, p.script.begins
	defer p.call.publish()
	if err := p.call.player.Play(p.script.program); err != nil {
		p.call.refuse(mediaRefusal(err))
	}
}

func (p *playback) Settled(d *ua.Dialog) {
	if !p.playing && d.IsConfirmed() {
		p.begin()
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
	p.call.publish()
}

func (p *playback) Answered(d *ua.Dialog) {
	if err := p.call.player.Accept(d.RemoteSDP()); err != nil {
		p.call.refuse(mediaRefusal(err))
	}
}

func (p *playback) Ended(end ua.End) { p.call.callerEnded(end) }

func (p *playback) played(event rtpengine.Event) {
	switch {
	case event.Kind == rtpengine.ProgramEnded:
		p.playOut = p.call.in.Loop().After(playOutTime, func() { p.call.end(Completed, p.script.last) })
	case event.Segment == p.script.guidanceSegments-1:
		p.call.hears = criteria.Ringback
		p.call.publish()
		if p.script.afterGuidance != p.script.first {
			p.call.in.Progress(p.dialog, ua.Reply{Status: p.script.afterGuidance, Content: p.authorised(nil)})
		}
	}
}

func (p *playback) release(ua.Reply) { p.playOut.Stop() }
