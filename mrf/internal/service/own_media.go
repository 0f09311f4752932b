package service

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/splice"
	"github.com/ims-mrf/mrf/rtpengine"
)

// guidanceSlack is how much longer than its length guidance may take. A caller whose media
// is on hold would otherwise never be put through.
const guidanceSlack = 3 * time.Second

// ownMedia is what a relay plays from its own port.
type ownMedia struct {
	party *splice.Party
	// opened and failed: the port is open and shares a codec with the caller, or never will.
	opened, failed bool
	used           bool

	playing criteria.Source
	program uint64

	guidance sound
	// laterGuidance names the guidance of a forwarding that may come after our port has opened.
	laterGuidance string
	// kept are the versions that the call plays, and for which its codec is chosen.
	kept []sound
	// next runs once, when the guidance begins or ends as nextAt says.
	next     func()
	nextAt   config.InviteTime
	deadline *loop.Timer
}

// ownIsUsable opens our port at the first need. A call that we cannot play to still goes through.
func (r *relay) ownIsUsable() bool {
	if !r.stage.canReach(r.own.party) {
		return false
	}
	if !r.own.opened && !r.own.failed {
		for _, name := range [...]string{r.own.laterGuidance, r.onward.Ringback, r.onward.Failure} {
			if name != "" && name != config.None {
				_, _ = r.keep(name) // a missing one is reported when it is due
			}
		}
		for _, kept := range r.own.kept {
			r.player.WillPlay(kept.segments...)
		}
		_, err := r.player.Describe(r.in.Request.Body.SDP)
		if err == nil && r.player.IsWaiting() && !r.in.Supports100rel() {
			err = errors.New("the caller has preconditions, but no 100rel to meet them with")
		}
		if r.own.opened, r.own.failed = err == nil, err != nil; err != nil {
			r.warn("the call goes on without our media", mediaRefusal(err))
		}
	}
	return r.own.opened
}

// keep looks a name up once for the call, so that a file that changes meanwhile does not reach it.
func (r *relay) keep(name string) (sound, *refusal) {
	if i := slices.IndexFunc(r.own.kept, func(s sound) bool { return s.name == name }); i >= 0 {
		return r.own.kept[i], nil
	}
	found, refusal := r.lookUp(name, selection{locale: r.onward.Locale})
	if refusal == nil {
		r.own.kept = append(r.own.kept, found)
	}
	return found, refusal
}

// findKept is find for a sound that the call may have kept.
func (r *relay) findKept(name string) (sound, *refusal) {
	found, refusal := r.keep(name)
	if refusal == nil {
		r.notePrompt(name)
	}
	return found, refusal
}

// guide plays a prompt to the caller, and calls next as it begins or after it; or at once if
// it cannot be played. next is dropped if something else takes the caller's ear first.
func (r *relay) guide(name string, when config.InviteTime, next func()) {
	if name == "" || name == config.None {
		next()
		return
	}
	var refusal *refusal
	if r.own.guidance, refusal = r.findKept(name); refusal != nil {
		r.warn("the call goes on without its prompt", refusal)
	}
	if refusal != nil || !r.ownIsUsable() {
		next()
		return
	}
	if !r.player.CanPlay(r.own.guidance.segments...) { // the codec was chosen for an earlier prompt
		r.warn("the call goes on without its prompt", promptRefusal(fmt.Errorf("%s does not exist in %s", name, r.player.Codec())))
		next()
		return
	}
	r.stopOwn()
	r.own.deadline.Stop()
	r.own.next, r.own.nextAt = next, when
	r.apply(criteria.GuidanceSent)
	r.connectGuidance()
}

func (r *relay) connectGuidance() {
	if r.stage.audible != r.own.party {
		r.presentOwn(sipmsg.Reply{Status: sipmsg.SessionProgress})
	}
	if r.awaitsBearer() {
		return
	}
	if !r.own.deadline.Pending() {
		r.own.deadline = r.in.Loop().After(r.own.guidance.length+guidanceSlack, func() {
			r.endGuidance()
			r.follow(nil)
		})
	}
	r.playOwn(criteria.Guidance, 1, func() sound { return r.own.guidance })
	if r.own.nextAt == config.DuringGuidance {
		r.runNext()
	}
}

func (r *relay) endGuidance() {
	r.own.deadline.Stop()
	if r.state.Hears() == criteria.Guidance {
		r.apply(criteria.GuidanceEnded)
		r.runNext()
	}
}

func (r *relay) runNext() {
	if next := r.own.next; next != nil {
		r.own.next = nil
		next()
	}
}

func (r *relay) connectOwnRingback() {
	if r.stage.audible != r.own.party || r.ringing != nil {
		r.presentOwn(r.takeRinging(sipmsg.Ringing))
	}
	r.playOwn(criteria.Ringback, config.Forever, func() sound {
		ringback, refusal := r.findKept(r.onward.Ringback)
		if refusal != nil {
			r.warn("the country's tone stands in for the ringback", refusal)
			ringback, _ = r.find("tone:"+r.config.Country+"/ringback", selection{})
		}
		return ringback
	})
}

func (r *relay) presentOwn(reply sipmsg.Reply) {
	r.own.used = true
	r.stage.present(r.own.party, ims.EarlyMedia(r.player.Direction()), reply)
}

// playOwn starts a program once the caller has been told to listen to our port.
func (r *relay) playOwn(source criteria.Source, times int, find func() sound) {
	if r.own.playing == source || !r.stage.isBefore(r.own.party) {
		return
	}
	r.own.playing = source
	r.own.program++
	sound := find()
	program := sound.repeated(times)
	program.ID, r.playing = r.own.program, sound.name
	if err := r.player.Play(program); err != nil {
		r.warn("the call goes on without our media", mediaRefusal(err))
	}
}

func (r *relay) stopOwn() {
	if r.own.playing != "" {
		r.own.playing, r.playing = "", ""
		r.player.Stop()
	}
}

func (r *relay) played(event rtpengine.Event) {
	ended := event.Kind == rtpengine.ProgramEnded && event.Program == r.own.program
	if r.own.playing == criteria.Guidance && (ended || event.Kind == rtpengine.Digit && r.onward.Barge) {
		r.endGuidance()
		r.follow(nil)
	}
}
