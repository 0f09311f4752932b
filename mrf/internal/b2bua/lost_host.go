package b2bua

import (
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// dropLostHost gives up our own media once the host in the caller's SDP has proved useless.
// The call has not waited for that look-up, and the callee may fare better with the name.
func (r *Relay) dropLostHost() {
	err := r.call.Media.HostError()
	if err == nil || !r.local.open() {
		return
	}
	r.call.Warn("the call goes on without our media", err)
	if r.local.state != presented {
		r.local.state = unusable
		return
	}
	r.local.state = withdrawn
	if !r.isLocalAuthorised() {
		return
	}
	r.local.stop()
	r.early.Revoke()
	if r.state.Hears() == criteria.Ringback && r.ringing == nil {
		r.ringing = &sipmsg.Reply{Status: sipmsg.Ringing}
	}
	r.endGuidance()
}
