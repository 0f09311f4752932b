package b2bua

import (
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/playlist"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/rtpengine"
)

// guidanceSlack is how much longer than its length guidance may take. A caller whose media
// is on hold would otherwise never be put through.
const guidanceSlack = 3 * time.Second

// guidance is a prompt that the caller hears before the call moves on.
type guidance struct {
	name string
	list playlist.Playlist // empty while it is on its way
	// next runs once, when the prompt begins or ends as nextAt says.
	next     func()
	nextAt   config.InviteTime
	deadline *loop.Timer
}

func (g *guidance) runNext() {
	if next := g.next; next != nil {
		g.next = nil
		next()
	}
}

func (g *guidance) isOnItsWay() bool { return g.list.Segments == nil }

// guide plays a prompt to the caller, and calls next as it begins or after it; or at once if
// it cannot be played. next is dropped if the caller is given something else to hear first.
// A prompt that is on its way begins with its stand-in, for as long as a fetch may take.
func (r *Relay) guide(name string, when config.InviteTime, next func()) {
	list, playable := r.prepareGuidance(name)
	if !playable {
		next()
		return
	}
	r.local.stop()
	r.guidance.deadline.Stop()
	r.guidance = guidance{name: name, list: list, next: next, nextAt: when}
	r.apply(criteria.GuidanceSent)
	r.connectAnchor() // whoever had the caller's stream gives it up
	r.connectGuidance()
}

// prepareGuidance returns an empty list for a prompt that is on its way.
func (r *Relay) prepareGuidance(name string) (list playlist.Playlist, playable bool) {
	if !isPrompt(name) {
		return list, false
	}
	if r.call.Prompts.Arrival(name) != playlist.Settled {
		return list, r.openLocal()
	}
	list, err := r.local.keep(name)
	if err == nil {
		if r.call.Prompts.MarkUsed(list); !r.openLocal() {
			return list, false
		}
		err = r.call.CheckCodec(list)
	}
	if err != nil {
		r.call.Warn("the call goes on without its prompt", err)
	}
	return list, err == nil
}

// followGuidance ends the stand-in of a prompt that has arrived or failed.
func (r *Relay) followGuidance() {
	g := &r.guidance
	if r.state.Hears() != criteria.Guidance || !g.isOnItsWay() || r.call.Prompts.Arrival(g.name) != playlist.Settled {
		return
	}
	r.local.stop()
	if list, playable := r.prepareGuidance(g.name); playable {
		g.list = list
	} else {
		r.endGuidance()
	}
}

func (r *Relay) connectGuidance() {
	g := &r.guidance
	if !r.isLocalAuthorised() {
		r.authoriseLocal(sipmsg.Reply{Status: sipmsg.SessionProgress})
	}
	if r.call.Media.IsWaitingForResources() {
		r.call.StartBearerTimer()
		return
	}
	if !g.isOnItsWay() {
		r.playGuidance()
	} else if r.isLocalHeard() {
		r.local.repeat(criteria.Guidance, r.call.StandIn(g.name))
	}
	if g.nextAt == config.DuringGuidance {
		g.runNext()
	}
}

func (r *Relay) playGuidance() {
	g := &r.guidance
	if !g.deadline.Pending() {
		g.deadline = r.call.Loop().After(g.list.Length+guidanceSlack, r.endGuidance)
	}
	if r.local.playing.as != criteria.Guidance && r.isLocalHeard() {
		r.local.play(criteria.Guidance, g.list, 1)
		if r.options.Barge {
			r.call.ListenForBarge()
		}
	}
}

func (r *Relay) endGuidance() {
	r.guidance.deadline.Stop()
	if r.state.Hears() == criteria.Guidance {
		r.apply(criteria.GuidanceEnded)
		r.guidance.runNext()
	}
}

// MediaEvent implements [call.Flow].
func (r *Relay) MediaEvent(event rtpengine.Event) {
	ended := event.Kind == rtpengine.ProgramEnded && event.Program == r.local.program
	if r.local.playing.as == criteria.Guidance && !r.guidance.isOnItsWay() && (ended || event.Kind == rtpengine.Digit && r.options.Barge) {
		r.endGuidance()
	} else if r.local.playing.as == criteria.Ringback && ended && event.Failed {
		r.local.ringback.Fail()
	}
}
