package rtpengine

import "sync/atomic"

// portLedger knows which ports are free, and which stream holds each of the others.
type portLedger struct {
	first   uint16
	free    *pairPool
	streams []atomic.Pointer[Stream] // by pairIndex
}

func newPortLedger(config Config) *portLedger {
	pairs, rest := (int(config.LastPort-config.FirstPort)+1)/2, config.PortRest
	if config.Backend == BackendSharedPort {
		pairs, rest = maxSharedStreams, 0
	}
	return &portLedger{first: config.FirstPort, free: newPairPool(pairs, rest), streams: make([]atomic.Pointer[Stream], pairs)}
}

func (l *portLedger) number(pair pairIndex) uint16 { return l.first + 2*uint16(pair) }

func (l *portLedger) hold(s *Stream) { l.streams[s.pair].Store(s) }

func (l *portLedger) drop(s *Stream) { l.streams[s.pair].Store(nil) }

// all takes no lock.
func (l *portLedger) all(yield func(*Stream) bool) {
	for i := range l.streams {
		if s := l.streams[i].Load(); s != nil && !yield(s) {
			return
		}
	}
}
