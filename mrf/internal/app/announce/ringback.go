package announce

import (
	"cmp"
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/local"
	"github.com/ims-mrf/mrf/mrf/internal/playlist"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/uriparam"
	"github.com/ims-mrf/mrf/rtpengine"
)

// defaultRingback is the prompt that stands for the country's tone.
const defaultRingback = "ringback"

// rbt is optional guidance and then ringback, until the caller ends it.
type rbt struct {
	call    *call.Call
	session *local.Session
	// ringing is the response that comes with the music.
	ringing sipmsg.Status
	// barge lets a key press skip the guidance.
	barge    bool
	guidance playlist.Playlist
	ringback call.Ringback
	// music is what the ringback plays, or will if that is known.
	music playlist.Playlist

	hears criteria.Source
}

// RingbackByURI starts rbt.
func RingbackByURI(c *call.Call, plan *route.Plan) error {
	params := uriparam.NewReader(plan.URI)
	guidance, music, selection := params.Text("guidance"), cmp.Or(params.Text("play"), defaultRingback), playlist.ReadSelection(params)
	r := &rbt{call: c, ringing: sipmsg.Ringing, barge: params.Yes("barge"), hears: criteria.Nothing}
	switch params.Text("status") {
	case "", "180":
	case "183":
		r.ringing = sipmsg.SessionProgress
	default:
		params.Reject("status", "180 or 183")
	}
	c.Caller.AddToResponses(params.Warnings())
	if err := params.Err(); err != nil {
		return err
	}
	if r.ringback = c.NewRingback(music, selection); music != guidance {
		c.Prefetch(music)
	}
	return c.AfterFetching(func() error { return r.start(guidance, selection) }, guidance)
}

func (r *rbt) start(guidance string, selection playlist.Selection) (err error) {
	c, first := r.call, r.ringing
	if guidance != "" {
		if r.guidance, err = c.Prompts.Use(guidance, selection); err != nil {
			return err
		}
		if first = sipmsg.SessionProgress; r.barge {
			c.ListenForBarge()
		}
	}
	if r.music, err = r.ringback.Prepare(); err != nil {
		return err
	}
	c.Media.WillPlay(r.guidance.Segments...)
	r.session = local.NewSession(c, first)
	return r.session.Start(r)
}

// joinsMusic reports whether the music is one prompt. It then follows in the guidance's own
// program, so that the two join to the sample.
func (r *rbt) joinsMusic() bool {
	return len(r.music.Segments) == 1 && r.music.Segments[0].Audio != nil
}

func (r *rbt) Begin() {
	if r.guidance.Segments == nil {
		r.playMusic()
		return
	}
	program := r.guidance.Repeated(1)
	if r.joinsMusic() {
		program.Segments = append(slices.Clip(program.Segments), rtpengine.Segment{Audio: r.music.Segments[0].Audio, Repeat: rtpengine.Forever})
	}
	r.hears = criteria.Guidance
	r.session.SkipIfHeld(r.guidance.Length, r.skipGuidance)
	r.call.FailIf(r.call.Media.Play(program))
}

func (r *rbt) ring() {
	r.call.StopListeningForKeys()
	r.session.Progress(r.ringing)
	r.hears = criteria.Ringback
}

func (r *rbt) playMusic() {
	r.ring()
	r.music = playlist.Playlist{}
	r.Reconcile()
}

// Reconcile implements [local.Reconciler]. Music that has arrived takes over from the tone.
func (r *rbt) Reconcile() {
	if r.hears != criteria.Ringback {
		return
	}
	if due := r.ringback.Due(); due.Name != r.music.Name {
		r.music = due
		r.call.FailIf(r.call.Media.Play(due.Repeated(config.Forever)))
	}
}

func (r *rbt) skipGuidance() {
	if r.hears == criteria.Guidance {
		r.playMusic()
	}
}

func (r *rbt) MediaEvent(event rtpengine.Event) {
	switch {
	case r.hears == criteria.Ringback && event.Failed:
		r.ringback.Fail()
	case r.hears != criteria.Guidance:
	case event.Kind == rtpengine.ProgramEnded || event.Kind == rtpengine.Digit && r.barge:
		r.playMusic()
	case event.Kind == rtpengine.SegmentEnded && r.joinsMusic() && event.Segment == len(r.guidance.Segments)-1:
		r.ring()
	}
}

func (r *rbt) Activity() callinfo.Activity {
	activity := callinfo.Activity{Hears: r.hears}
	switch r.hears {
	case criteria.Guidance:
		activity.Playing = r.guidance.Name
	case criteria.Ringback:
		activity.Playing = r.music.Name
	default:
	}
	return activity
}

func (*rbt) Release(call.Ending) {}
