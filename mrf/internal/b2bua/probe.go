package b2bua

import (
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// minProbeTime is the least pause between probes, and the least wait for a response. It allows
// for one retransmission, which comes after 500 ms (RFC 3261 section 17.1.2.2).
const minProbeTime = time.Second

// probe asks a dialog's peer by OPTIONS whether it is still there (RFC 3261 section 11). Asking in
// the dialog also finds out a peer that has restarted.
type probe struct {
	loop   *loop.Loop
	dialog *ua.Dialog
	period time.Duration // of the pause, and of the wait
	lost   func(why string)

	// timer runs until the probe is stopped or the peer is lost.
	timer        *loop.Timer
	hasSucceeded bool
}

// startProbe calls lost at most once, within about so long of the peer's death.
func startProbe(lp *loop.Loop, dialog *ua.Dialog, within time.Duration, lost func(why string)) *probe {
	p := &probe{loop: lp, dialog: dialog, period: max(within/2, minProbeTime), lost: lost}
	p.timer = lp.After(p.period, p.send)
	return p
}

// stop may be called on nil.
func (p *probe) stop() {
	if p != nil {
		p.timer.Stop()
	}
}

func (p *probe) send() {
	p.timer = p.loop.After(p.period, func() { p.lost("OPTIONS got no response in " + p.period.String()) })
	p.dialog.Send(sipmsg.Options, sipmsg.Content{}, p.receive)
}

func (p *probe) receive(result ua.Result) {
	if !p.timer.Pending() {
		return
	}
	p.timer.Stop()
	// A peer that refuses every OPTIONS is alive. A refusal after a success is from a proxy that has lost it.
	gone := result.Err != nil || result.Status == sipmsg.DoesNotExist || result.Status == sipmsg.RequestTimeout
	if gone || p.hasSucceeded && result.Status.IsFailure() {
		p.lost("OPTIONS failed with " + result.Summary())
		return
	}
	p.hasSucceeded = result.Status.IsSuccess()
	p.timer = p.loop.After(p.period, p.send)
}
