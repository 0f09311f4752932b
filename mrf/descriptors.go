package mrf

import (
	"fmt"
	"log/slog"
	"math"
	"sync/atomic"

	"github.com/ims-mrf/mrf/mrf/internal/admit"
	"github.com/ims-mrf/mrf/mrf/internal/connlimit"
	"github.com/ims-mrf/mrf/mrf/internal/web"
	"github.com/ims-mrf/mrf/rtpengine"
)

const (
	descriptorsPerStream = 2 // RTP and RTCP
	descriptorsPerPacer  = 4
	// ownDescriptors are for the listeners, the log, the records, DNS and the runtime.
	ownDescriptors = 24
	// fewestConnections of each kind are taken under any limit.
	fewestConnections = 4
)

var errNoDescriptors = fmt.Errorf("%w: too many open files", rtpengine.ErrNoPorts)

// descriptorShares is how a limit on open files is divided.
type descriptorShares struct {
	limit                           int
	streams                         int // each of perStream descriptors
	perStream                       int
	sipConnections, httpConnections int
}

func shareDescriptors(limit, pacers, store int, backend rtpengine.Backend) descriptorShares {
	s := descriptorShares{limit: limit, streams: math.MaxInt32, httpConnections: min(max(limit/64, 2*fewestConnections), web.MaxConnections)}
	if backend != rtpengine.BackendSharedPort && backend != rtpengine.BackendXDP {
		aside := min(limit/2, 64+descriptorsPerPacer*pacers+store+limit/32)
		s.streams, s.perStream = (limit-aside)/descriptorsPerStream, descriptorsPerStream
	}
	prompts := max(limit/64, 16) // files, downloads, look-ups of profiles and the pipes of ffmpeg
	others := ownDescriptors + descriptorsPerPacer*pacers + store + prompts + s.httpConnections + s.streams*s.perStream
	s.sipConnections = max(limit-others, fewestConnections)
	return s
}

// descriptors keeps streams and connections to their shares. SIP connections may borrow half of
// what streams leave unused, and the idle ones give it back as streams open.
type descriptors struct {
	engine *rtpengine.Engine
	pacers int
	store  int // the most that it holds
	log    *slog.Logger
	shares atomic.Pointer[descriptorShares]
	sip    *connlimit.Share
}

func newDescriptors(engine *rtpengine.Engine, pacers, store int, log *slog.Logger) *descriptors {
	d := &descriptors{engine: engine, pacers: pacers, store: store, log: log}
	d.sip = connlimit.NewShare(d.sipConnections)
	d.followLimit()
	return d
}

// followLimit is called now and then, as prlimit can change it.
func (d *descriptors) followLimit() {
	if limit, old := descriptorLimit(), d.shares.Load(); old == nil || old.limit != limit {
		shares := shareDescriptors(limit, d.pacers, d.store, d.engine.Backend())
		d.shares.Store(&shares)
		if shares.streams < d.engine.Capacity().Total {
			d.log.Info("the descriptor limit allows fewer streams than rtp.ports", "descriptors", limit, "streams", shares.streams)
		}
	}
	d.sip.Trim()
}

func (d *descriptors) httpConnections() int { return d.shares.Load().httpConnections }

func (d *descriptors) sipConnections() int {
	s := d.shares.Load()
	return s.sipConnections + max(s.streams-d.engine.Capacity().Open, 0)*s.perStream/2
}

// forStreams leaves out what is lent to connections that were too busy to give it back.
// It allocates nothing.
func (d *descriptors) forStreams() admit.Supply {
	s := d.shares.Load()
	supply := admit.Supply{Total: s.streams, Free: s.streams - d.engine.Capacity().Open}
	if open := d.sip.Open(); s.perStream > 0 && open > d.sipConnections()+1 { // one may be about to replace another
		supply.Free -= (open - s.sipConnections + 1) / s.perStream
	}
	return supply
}

// makeRoomForStream keeps even priority calls from the descriptors that are not for streams.
func (d *descriptors) makeRoomForStream() error {
	if d.sip.Trim(); d.forStreams().Free <= 0 {
		return errNoDescriptors
	}
	return nil
}
