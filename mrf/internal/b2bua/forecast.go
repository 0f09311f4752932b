package b2bua

import (
	"github.com/ims-mrf/mrf/internal/work"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
)

// forecast has admission count a ringback whose stream will be opened when the callee rings.
// That can be seconds after the INVITE, by when a surge would have let too many calls in.
func (r *Relay) forecast() {
	coming := r.policy.Ringback == criteria.Always && r.anchor == nil && r.local.state == unopened &&
		r.call.Caller.Status() == 0 && !r.call.IsOver()
	switch {
	case coming == r.streamComing:
	case coming:
		work.Sending.Expect(1)
	default:
		work.Sending.Expect(-1)
	}
	r.streamComing = coming
}
