package mrf

import (
	"fmt"
	"math"

	"github.com/ims-mrf/mrf/rtpengine"
)

var errNoDescriptors = fmt.Errorf("%w: too many open files", rtpengine.ErrNoPorts)

// readDescriptorLimit sets some aside for SIP connections, prompts, HTTP and the pacers.
func (m *loadMeter) readDescriptorLimit() {
	if backend := m.engine.Backend(); backend == rtpengine.BackendSharedPort || backend == rtpengine.BackendXDP {
		m.descriptorsAllow.Store(math.MaxInt32)
		return
	}
	limit := descriptorLimit()
	aside := min(limit/2, 64+4*m.shards+limit/32)
	streams := (limit - aside) / 2
	if m.descriptorsAllow.Swap(int64(streams)) != int64(streams) && streams < m.engine.Capacity().Total {
		m.log.Info("the descriptor limit allows fewer streams than rtp.ports", "descriptors", limit, "streams", streams)
	}
}
