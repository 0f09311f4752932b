package ua

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// Usage is what a request in a dialog belongs to (RFC 5057 section 5.3).
type Usage uint8

// The usages.
const (
	NoUsage        Usage = iota // OPTIONS, MESSAGE and unknown methods
	InviteUsage                 // the call
	SubscribeUsage              // one of any number of subscriptions
)

// UsageOf returns the usage of a method.
func UsageOf(method sipmsg.Method) Usage {
	switch method {
	case sipmsg.Invite, sipmsg.Ack, sipmsg.Cancel, sipmsg.Bye, sipmsg.Prack, sipmsg.Update, sipmsg.Info:
		return InviteUsage
	case sipmsg.Subscribe, sipmsg.Notify, sipmsg.Refer:
		return SubscribeUsage
	}
	return NoUsage
}

// refreshesTarget follows RFC 5057 section 5.4.
func refreshesTarget(method sipmsg.Method) bool {
	return method == sipmsg.Invite || method == sipmsg.Update || UsageOf(method) == SubscribeUsage
}

// The failures that reach beyond their transaction (RFC 5057 table 1).
var (
	endingUsage  = []sipmsg.Status{405, 480, 481, 489, 501}
	endingDialog = []sipmsg.Status{404, 410, 416, 482, 483, 484, 485, 502, 604}
)

// findsNobody reports a 481, a time-out or a transport error (RFC 3261 section 12.2.1.2).
func findsNobody(res *transaction.Received) bool {
	return res.Status == sipmsg.DoesNotExist || res.Status == sipmsg.RequestTimeout || res.Err != nil
}

// EndsSubscription reports that the request's subscription is over, whatever becomes of the dialog.
func (r Result) EndsSubscription() bool {
	return findsNobody(r.Received) || slices.Contains(endingUsage, r.Status) || slices.Contains(endingDialog, r.Status)
}

// checkPeer ends the call if the response to a request says that its usage or its dialog is gone.
// The other failures in endingUsage leave it up: phones send 480 when nobody takes up an offer of
// video, and 405 or 501 for a change that they cannot make.
func (d *Dialog) checkPeer(method sipmsg.Method, res *transaction.Received) {
	// A PBX refuses a REFER with 404 or 484 when it is the Refer-To that it cannot find.
	dialogEnds := slices.Contains(endingDialog, res.Status) && method != sipmsg.Refer && d.leg.handling != Emergency
	if dialogEnds || UsageOf(method) == InviteUsage && findsNobody(res) {
		d.lose()
	}
}

func (d *Dialog) lose() {
	if d.state != terminated {
		d.leg.role.abort(d, PeerGone)
	}
}

// Probe sends OPTIONS, and ends the call on silence, 408 or 481. Any other response will do.
func (d *Dialog) Probe() { d.probe(func() {}) }

func (d *Dialog) probe(found func()) {
	d.request(sipmsg.Options, sipmsg.Content{}, func(res *transaction.Received) {
		if findsNobody(res) {
			d.lose()
		} else if res.Status.IsFinal() {
			found()
		}
	})
}

// dialogKey names a dialog that has subscriptions.
type dialogKey struct {
	legKey
	remoteTag string
}

// KeepForSubscriptions lets the dialog outlive its call (RFC 5057 section 5.5). From the call's end,
// its SUBSCRIBE and NOTIFY requests go to handler. The dialog is kept until it is given nil.
func (d *Dialog) KeepForSubscriptions(handler func(*Request)) {
	d.afterCall = handler
	a, key := d.leg.agent, dialogKey{legKey{d.leg.callID, d.localTag}, d.remoteTag}
	a.mu.Lock()
	defer a.mu.Unlock()
	if handler == nil {
		delete(a.subscribed, key)
	} else {
		a.subscribed[key] = d.leg
	}
}

// takes reports whether the dialog still has a use for a method. A PRACK may come for one that
// has ended (RFC 3262 section 3).
func (d *Dialog) takes(method sipmsg.Method) bool {
	return d.state != terminated || method == sipmsg.Prack || d.afterCall != nil && (method == sipmsg.Subscribe || method == sipmsg.Notify)
}
