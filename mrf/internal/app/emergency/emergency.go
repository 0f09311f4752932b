// Package emergency relays emergency calls and the calls back from answering points (RFC 7090).
// It plays nothing, and sets no limit on how long a call rings or lasts while its parties are there.
package emergency

import (
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/b2bua"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// maxSilence is how long the parties are taken to be there with no sign of it. A callee that
// rings owes us a response each minute (RFC 3261 section 13.3.1.1).
const maxSilence = time.Hour

// firstProgress is when a caller who has had only a 100 gets a 183, lest a proxy give the call up
// (RFC 3261 section 13.3.1.1). The caller's leg repeats it from then on.
const firstProgress = time.Minute

// Targets is the rule's answering point.
func Targets(rule *config.Rule) route.Targets { return route.Targets{AnsweringPoint: rule.Emergency} }

// Start relays a call that is marked as urgent, or that an emergency rule has taken.
func Start(c *call.Call, plan *route.Plan) error {
	invitation, err := b2bua.Invitation(c, plan.Onward)
	if err != nil {
		return err
	}
	// The answering point would refuse a caller who forgot to list it (RFC 3261 section 21.4.7).
	if invitation.Headers.Has("Accept") && !invitation.Headers.Lists("Accept", sipmsg.SDPType) {
		invitation.Headers.Add("Accept", sipmsg.SDPType)
	}
	c.LiftLimits()
	w, options := &watchdog{call: c}, b2bua.Silent()
	options.Supervisor = w
	w.relay = b2bua.New(c, options)
	w.relay.InviteCallee(invitation)
	w.progress = c.Loop().After(firstProgress, w.showProgress)
	w.restart()
	return nil
}

// watchdog ends a call whose parties have vanished. Session timers are not enough: there are
// none before the answer, and a peer can turn them off (RFC 4028 section 7.2).
type watchdog struct {
	b2bua.Unsupervised
	call            *call.Call
	relay           *b2bua.Relay
	timer, progress *loop.Timer
}

func (w *watchdog) showProgress() {
	if !w.call.Caller.HasResponded() {
		w.relay.Inform(sipmsg.Reply{Status: sipmsg.SessionProgress})
	}
}

func (w *watchdog) restart() {
	w.timer.Stop()
	w.timer = w.call.Loop().After(maxSilence, w.expire)
}

func (w *watchdog) expire() {
	if w.call.Caller.Status() == 0 {
		w.call.End(callinfo.PeerGone, ims.Release(sipmsg.RequestTimeout, ims.TimerExpiry))
		return
	}
	for _, dialog := range w.relay.AnsweredDialogs() {
		dialog.Probe()
	}
	w.restart()
}

func (w *watchdog) Responded(*ua.Message) { w.restart() }

func (w *watchdog) Release() {
	w.timer.Stop()
	w.progress.Stop()
}
