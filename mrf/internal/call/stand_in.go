package call

import (
	"context"
	"fmt"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/playlist"
)

// Ringback is a call's ringback music. The country's tone stands in while the music is on its
// way, and for good if it cannot be played.
type Ringback struct {
	call      *Call
	name      string
	selection playlist.Selection

	music playlist.Playlist // once found, so that a file that changes does not reach the call
	state musicState
}

type musicState uint8

const (
	notDue musicState = iota
	due               // it plays, or is about to
	behind            // its encoder has not kept up with the calls
	givenUp
)

// encoderGrace is how long music that is due may keep the caller waiting.
const encoderGrace = 500 * time.Millisecond

// NewRingback names the music. One that may be a web URL must be prefetched.
func (c *Call) NewRingback(name string, selection playlist.Selection) Ringback {
	return Ringback{call: c, name: name, selection: selection}
}

// Prepare comes before the codec is chosen. It returns the music if that is here, and an error if
// it is known to be missing.
func (r *Ringback) Prepare() (playlist.Playlist, error) {
	err := r.find()
	if r.music.Segments == nil {
		r.call.Media.WillPlay(r.call.tone().Segments...)
	}
	r.call.Media.WillPlay(r.music.Segments...)
	return r.music, err
}

// YieldToOtherPrompts comes before Prepare. It gives up music that has no codec in common with the
// caller's offer and the prompts named so far, so that those and the tone can still be played.
func (r *Ringback) YieldToOtherPrompts() {
	c := r.call
	if offer := c.Caller.Request.Body.SDP; offer != nil && r.find() == nil && r.music.Segments != nil && !c.Media.CouldPlay(offer, r.music.Segments...) {
		r.giveUp(playlist.Unplayable(fmt.Errorf("%s exists in none of the caller's codecs", r.music.Name)))
		r.music = playlist.Playlist{}
	}
}

func (r *Ringback) find() (err error) {
	if prompts := r.call.Prompts; r.state != givenUp && r.music.Segments == nil && prompts.Arrival(r.name) == playlist.Settled {
		if r.music, err = prompts.Find(r.name, r.selection); err == nil {
			err = r.call.CheckCodec(r.music)
		}
	}
	if err != nil {
		r.music = playlist.Playlist{}
	}
	return err
}

// Due returns what the caller should hear now, and counts it as used. Ask after every event
// while the call rings. It is empty during the music's grace.
func (r *Ringback) Due() playlist.Playlist {
	if err := r.find(); err != nil {
		r.giveUp(err)
	}
	if r.state == givenUp || r.state == behind || r.music.Segments == nil {
		return r.call.StandIn(r.name)
	}
	if r.state == notDue {
		r.state = due
		r.watchEncoder()
	}
	r.call.Prompts.MarkUsed(r.music)
	return r.music
}

// watchEncoder lets the tone play if the music does not begin in time, until it can.
func (r *Ringback) watchEncoder() {
	c := r.call
	if !r.music.HasFile {
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	c.addWait(cancel, c.Loop().After(encoderGrace, func() {
		if r.state != due || !c.Media.IsBuffering() {
			return
		}
		r.state = behind
		format, _ := c.Media.Format()
		segments := r.music.Segments
		c.Loop().Await(func() error { return media.Prepare(ctx, segments, format, 0) }, func(err error) {
			r.state = due
			if err != nil && !c.over {
				r.giveUp(playlist.Unplayable(fmt.Errorf("%s could not be encoded", r.music.Name)))
			}
		})
	}))
}

// Fail is told that the music has failed as it played.
func (r *Ringback) Fail() { r.state = givenUp }

func (r *Ringback) giveUp(why error) {
	r.state = givenUp
	r.call.Warn("the country's tone stands in for the ringback", why)
}

// StandIn returns what plays in place of a prompt, and counts it as used: the country's ringback
// tone, or nothing during the prompt's grace.
func (c *Call) StandIn(name string) playlist.Playlist {
	if c.Prompts.Arrival(name) == playlist.Expected {
		return playlist.Playlist{}
	}
	tone := c.tone()
	c.Prompts.MarkUsed(tone)
	return tone
}

func (c *Call) tone() playlist.Playlist {
	tone, _ := c.Prompts.Find("tone:"+c.Env.Config.Country+"/ringback", playlist.Selection{}) // every country has one
	return tone
}

// CheckCodec is for a playlist that was found after the codec may have been chosen.
func (c *Call) CheckCodec(list playlist.Playlist) error {
	if c.Media.CanPlay(list.Segments...) {
		return nil
	}
	return playlist.Unplayable(fmt.Errorf("%s does not exist in %s", list.Name, c.Media.Codec()))
}
