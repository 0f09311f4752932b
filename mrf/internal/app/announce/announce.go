// Package announce plays announcements and ringback to a call that goes no further: the annc
// and rbt URIs, and the announce action.
package announce

import (
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/local"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/playlist"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/uriparam"
	"github.com/ims-mrf/mrf/rtpengine"
)

const (
	maxRepeat = 1_000_000
	// limitSlack lets audio that began a little late play out its whole duration.
	limitSlack = 200 * time.Millisecond
)

// ByURI is annc (RFC 4240 section 3), and its early-media form.
func ByURI(c *call.Call, plan *route.Plan) error {
	params := uriparam.NewReader(plan.URI)
	what, selection, err := readParams(params)
	c.Caller.AddToResponses(params.Warnings())
	if err != nil {
		return err
	}
	if what.Play == "" {
		return refusal.BadRequest("add ;play=NAME to the URI").WithPhrase("Mandatory play parameter missing")
	}
	return c.AfterFetching(func() error { return start(c, &what, selection) }, what.Play)
}

func readParams(params *uriparam.Reader) (config.Announce, playlist.Selection, error) {
	params.Ignore("content-type", "final", "q850")
	selection := playlist.ReadSelection(params)
	what := config.Announce{
		Play: params.Text("play"), Repeat: readRepeat(params), Delay: params.Millis("delay"), Duration: params.Millis("duration"),
		Early: params.Yes("early"), Barge: params.Yes("barge"),
	}
	if what.Early {
		what.Final = params.Number("final", 400, 699, int(sipmsg.TemporarilyUnavailable))
		what.Q850 = params.Number("q850", 1, int(ims.MaxQ850), 0)
	}
	return what, selection, params.Err()
}

func readRepeat(params *uriparam.Reader) int {
	if params.Is("repeat", "forever") {
		return config.Forever
	}
	return params.Number("repeat", 0, maxRepeat, 1)
}

// ByRule is the announce action.
func ByRule(c *call.Call, plan *route.Plan) error {
	what := plan.Rule.Announce
	selection := playlist.Selection{Locale: what.Locale}
	copy(selection.Variables[:], what.Params)
	return c.AfterFetching(func() error { return start(c, what, selection) }, what.Play)
}

type announcementState uint8

const (
	waiting announcementState = iota
	playing
	playingOut
)

// announcement plays its program, and ends the call.
type announcement struct {
	call    *call.Call
	session *local.Session
	what    *config.Announce
	list    playlist.Playlist

	state          announcementState
	limit, playOut *loop.Timer
}

func start(c *call.Call, what *config.Announce, selection playlist.Selection) error {
	list, err := c.Prompts.Use(what.Play, selection)
	if err != nil {
		return err
	}
	a := &announcement{call: c, what: what, list: list}
	first := sipmsg.OK
	if what.Early {
		first = sipmsg.SessionProgress
	}
	c.Media.WillPlay(list.Segments...)
	if what.Barge {
		c.ListenForBarge()
	}
	a.session = local.NewSession(c, first)
	return a.session.Start(a)
}

func (a *announcement) Begin() {
	a.state = playing
	program := a.list.Repeated(a.what.Repeat)
	program.Gap, program.Limit = a.what.Delay, a.what.Duration
	// The program's limit is exact, but counts only what is sent. RFC 4240 section 3 goes by the clock.
	if limit := a.what.Duration; limit > 0 && limit < a.call.Env.Config.Calls.MaxDuration {
		a.limit = a.call.Loop().After(limit+limitSlack, a.finish)
	}
	if length, ends := a.list.LengthOf(a.what.Repeat, a.what.Delay); ends && a.what.Early {
		a.session.SkipIfHeld(length, a.finish)
	}
	a.call.FailIf(a.call.Media.Play(program))
}

func (a *announcement) MediaEvent(event rtpengine.Event) {
	if event.Failed {
		a.call.End(callinfo.NoPrompt, a.last())
	} else if event.Kind == rtpengine.ProgramEnded || event.Kind == rtpengine.Digit && a.what.Barge {
		a.finish()
	}
}

func (a *announcement) finish() {
	if a.state == playing {
		a.state = playingOut
		a.call.Media.Stop()
		a.playOut = a.call.Loop().After(playlist.PlayOutTime, func() { a.call.End(callinfo.Completed, a.last()) })
	}
}

// last is the final response, or gives the headers of the BYE.
func (a *announcement) last() sipmsg.Reply {
	if a.what.Early {
		return ims.Release(sipmsg.Status(a.what.Final), ims.Q850(a.what.Q850))
	}
	return ims.Release(sipmsg.TemporarilyUnavailable, ims.NormalClearing)
}

func (a *announcement) Activity() callinfo.Activity {
	if a.state != playing {
		return callinfo.Activity{Hears: criteria.Nothing}
	}
	return callinfo.Activity{Hears: criteria.Announcement, Playing: a.list.Name}
}

func (a *announcement) Release(call.Ending) {
	a.limit.Stop()
	a.playOut.Stop()
}
