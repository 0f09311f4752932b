package ua

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// notGotThrough are the failures below 500 that may speak only of the way that an INVITE took.
var notGotThrough = []sipmsg.Status{sipmsg.Forbidden, sipmsg.NotFound, sipmsg.RequestTimeout, sipmsg.TemporarilyUnavailable, sipmsg.LoopDetected}

// anotherWayMayDo reports whether a failure is worth the invitation's Fallback. The callee's own
// word is not, nor what the caller can put right. Nor is 483: each pass of a loop would try twice.
func (out *Outgoing) anotherWayMayDo(try *attempt, status sipmsg.Status) bool {
	fallback := out.invitation.Fallback
	if addr, numeric := fallback.Addr(); numeric && transport.EndpointAt(fallback, addr).Addr == try.flow.Remote {
		return false // it has just spoken
	}
	if status/100 == 5 {
		return status != sipmsg.PreconditionFailure
	}
	// A phone may not follow a redirection, where a proxy will. A 380 is meant for the phone.
	redirected := status.IsRedirection() && status != sipmsg.AlternativeService
	return len(out.dialogs) == 0 && (redirected || slices.Contains(notGotThrough, status))
}
