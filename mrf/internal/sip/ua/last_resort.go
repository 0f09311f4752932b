package ua

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// notGotThrough are the failures below 500 that may speak only of the way that an INVITE took.
var notGotThrough = []sipmsg.Status{sipmsg.Forbidden, sipmsg.NotFound, sipmsg.RequestTimeout, sipmsg.TemporarilyUnavailable, sipmsg.LoopDetected}

// anotherWayMayDo reports whether a failure is worth the invitation's Fallback. The callee's own
// word is not, nor what the caller can put right. Nor is 483: each pass of a loop would try twice.
func (out *Outgoing) anotherWayMayDo(status sipmsg.Status) bool {
	if status/100 == 5 {
		return status != sipmsg.PreconditionFailure
	}
	return len(out.dialogs) == 0 && slices.Contains(notGotThrough, status)
}
