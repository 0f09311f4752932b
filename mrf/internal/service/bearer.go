package service

import (
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/splice"
	"github.com/ims-mrf/mrf/mrf/internal/ua"
)

const optionPrecondition = "precondition"

func (c *call) usesPreconditions() bool { return ua.Supports(c.in.Request.Headers, optionPrecondition) }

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
				refusal := ua.Refusal(sipmsg.PreconditionFailure, "the caller never confirmed its resources")
				refusal.Headers = append(refusal.Headers, ims.ResourceUnavailable.Reason()...)
				refusal.Body.SDP = sdp.Refuse(c.in.Request.Body.SDP) // section 8
				c.end(NoBearer, refusal)
			}
		})
	}
	return true
}

// requiringPreconditions marks a provisional response whose SDP has them (section 11).
func requiringPreconditions(in *ua.Incoming, content ua.Content) ua.Content {
	if sdp.HasPreconditions(content.Body.SDP) && ua.Supports(in.Request.Headers, optionPrecondition) {
		content.Headers = append(sipmsg.Field("Require", optionPrecondition), content.Headers...)
	}
	return content
}

// noteBearer remembers that the caller has confirmed its resources, in whichever dialog.
func (r *relay) noteBearer() {
	confirmed := func(front *splice.Party) bool {
		return front.Dialog.RemoteSDP() != nil && !sdp.IsWaiting(front.Dialog.RemoteSDP())
	}
	for _, front := range r.stage.fronts {
		if r.stage.bearerPending && confirmed(front) {
			r.stage.bearerPending, r.stage.bearerConfirmed = false, true
			r.player.AssumeReady()
		}
	}
}

// passPreconditions lets the callee take part in them or, once the caller is ready, ring at once.
func (r *relay) passPreconditions(invitation *ua.Invitation) {
	if !r.usesPreconditions() {
		return
	}
	invitation.Options = append(invitation.Options, optionPrecondition)
	if invitation.Body.SDP != nil {
		invitation.Body.SDP = r.stage.callerSDP()
	}
	if r.stage.bearerPending && r.in.Request.Headers.Lists("Require", optionPrecondition) {
		invitation.Headers.Add("Require", optionPrecondition)
	}
}
