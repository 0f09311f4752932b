package call

import (
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// UsesPreconditions reports whether the caller supports RFC 3312.
func (c *Call) UsesPreconditions() bool {
	return c.Caller.Request.Headers.Supports(ua.OptionPrecondition)
}

// PreconditionFailure is a 580 whose SDP says what was not met (sections 8 and 9).
func (c *Call) PreconditionFailure(why string) error {
	refused := refusal.New(callinfo.NoBearer, sipmsg.PreconditionFailure, why).WithCause(ims.ResourceUnavailable)
	refused.Reply.Body.SDP = sdp.RefusePreconditions(c.Caller.Request.Body.SDP)
	return refused
}

// Progress sends a provisional response, and marks one whose SDP has preconditions (section 11).
func (c *Call) Progress(d *ua.Dialog, reply sipmsg.Reply) {
	if reply.Body.SDP.HasPreconditions() && c.UsesPreconditions() {
		reply.Headers = append(sipmsg.Field("Require", ua.OptionPrecondition), reply.Headers...)
	}
	c.Caller.Progress(d, reply)
}
