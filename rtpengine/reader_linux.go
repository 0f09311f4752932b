package rtpengine

import (
	"sync/atomic"
	"time"

	"github.com/pion/rtp"
)

// reader has a goroutine that reads sockets at intervals, while any stream is open.
type reader struct {
	streams       atomic.Int64
	opened        chan struct{}
	stop, stopped chan struct{}
}

func startReader(interval time.Duration, readAll func([]byte, *rtp.Packet)) *reader {
	r := &reader{opened: make(chan struct{}, 1), stop: make(chan struct{}), stopped: make(chan struct{})}
	go func() {
		defer close(r.stopped)
		buffer, scratch := make([]byte, maxDatagramSize), &rtp.Packet{}
		for {
			select {
			case <-r.opened:
			case <-r.stop:
				return
			}
			for r.streams.Load() > 0 {
				time.Sleep(interval)
				readAll(buffer, scratch)
			}
		}
	}()
	return r
}

func (r *reader) streamOpened() {
	if r.streams.Add(1) == 1 {
		signal(r.opened)
	}
}

func (r *reader) streamClosed() { r.streams.Add(-1) }

func (r *reader) close() {
	close(r.stop)
	<-r.stopped
}
