package service

import (
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

const optionPrecondition = "precondition"

func (c *call) usesPreconditions() bool { return c.in.Request.Headers.Supports(optionPrecondition) }

// awaitsBearer reports whether our audio must wait for the caller's resources (RFC 3312
// section 6), and bounds that wait.
func (c *call) awaitsBearer() bool {
	switch {
	case !c.player.IsWaiting():
		c.bearerWait.Stop()
		return false
	case !c.bearerWait.Pending():
		c.bearerWait = c.in.Loop().After(c.config.Calls.MaxPrecondition, func() {
			if c.in.Status() == 0 && c.player.IsWaiting() {
				c.refuse(c.preconditionFailure("the caller never confirmed its resources"))
			}
		})
	}
	return true
}

// preconditionFailure is a 580 whose SDP says what was not met (sections 8 and 9).
func (c *call) preconditionFailure(why string) *refusal {
	reply := sipmsg.Refusal(sipmsg.PreconditionFailure, why)
	reply.Headers = append(reply.Headers, ims.ResourceUnavailable.Reason()...)
	reply.Body.SDP = sdp.RefusePreconditions(c.in.Request.Body.SDP)
	return &refusal{NoBearer, reply}
}

// requiringPreconditions marks a provisional response whose SDP has them (section 11).
func requiringPreconditions(in *ua.Incoming, content sipmsg.Content) sipmsg.Content {
	if sdp.HasPreconditions(content.Body.SDP) && in.Request.Headers.Supports(optionPrecondition) {
		content.Headers = append(sipmsg.Field("Require", optionPrecondition), content.Headers...)
	}
	return content
}

// noteBearer remembers that the caller has confirmed its resources, in whichever dialog.
func (r *relay) noteBearer() {
	playing := r.own.used && !r.player.IsWaiting() // it will never confirm the streams that we refused
	for _, front := range r.stage.fronts {
		if latest := front.Dialog.RemoteSDP(); r.stage.bearerPending && (playing || !sdp.IsWaiting(latest)) {
			r.stage.bearerPending, r.stage.confirmation = false, latest
			r.player.AssumeReady()
		}
	}
}

// asksForBearer gives the caller our answer in a 183, and reports whether it is yet to confirm.
func (r *relay) asksForBearer() bool {
	if !r.stage.bearerPending || !r.ownIsUsable() || !r.player.IsWaiting() {
		return false
	}
	if r.stage.audible != r.own.party {
		r.presentOwn(sipmsg.Reply{Status: sipmsg.SessionProgress})
	}
	return r.awaitsBearer()
}

// followBearer leaves the wait to whoever has the caller's ear, and tells the forks that the
// caller cannot reach when it is over. They would otherwise never ring.
func (r *relay) followBearer() {
	if r.stage.audible != r.own.party {
		r.bearerWait.Stop()
	}
	if r.stage.confirmation == nil || r.callee == nil {
		return
	}
	for _, f := range r.callee.forks {
		if d := f.Dialog; !f.toldReady && f.Peer() == nil && d.IsEarly() && d.CanOffer() && sdp.IsWaiting(d.LocalSDP()) {
			f.toldReady = true
			// If it is refused, the callee fails the INVITE.
			d.Send(sipmsg.Update, sipmsg.WithSDP(r.stage.callerSDP()), func(ua.Result) { f.Refresh() })
		}
	}
}

// passPreconditions lets the callee take part in them or, once the caller is ready, ring at once.
func (r *relay) passPreconditions(invitation *ua.Invitation) {
	if !r.usesPreconditions() {
		return
	}
	r.noteBearer()
	invitation.Options = append(invitation.Options, optionPrecondition)
	if invitation.Body.SDP != nil {
		invitation.Body.SDP = r.stage.callerSDP()
	}
	if r.stage.bearerPending && r.in.Request.Headers.Lists("Require", optionPrecondition) {
		invitation.Headers.Add("Require", optionPrecondition)
	}
}
