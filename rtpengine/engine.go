package rtpengine

import (
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"
)

var (
	// ErrNoPorts means that every port is in use or resting, or that the
	// process has no more file descriptors.
	ErrNoPorts = errors.New("no free RTP ports")
	// ErrClosed comes from an Engine or a Stream that has been closed.
	ErrClosed = errors.New("RTP engine or stream is closed")
)

// shardFill is how many streams a pacer takes before the next is put to work.
// Each pacer at work costs its own wake-ups, however few packets it sends.
const shardFill = 2000

// Engine sends and receives for many streams. It is safe for concurrent use.
type Engine struct {
	frames  frameChecker
	buffers bufferPool

	backend    Backend
	transport  transport
	epoch      time.Time
	broadcasts []netip.Addr
	firstPort  uint16
	seats      *seatPool
	streams    streamTable
	shards     []*shard

	opened  chan struct{} // rouses the reporter
	done    chan struct{}
	workers sync.WaitGroup

	closing   sync.RWMutex // read-held while a stream opens
	closed    bool
	closeOnce sync.Once
}

// New starts an engine. A back end that is named but unavailable is an error.
func New(config Config) (*Engine, error) {
	config, err := config.complete()
	if err != nil {
		return nil, err
	}
	candidates := []Backend{config.Backend}
	if config.Backend == BackendAuto {
		candidates = []Backend{BackendIOUring, BackendSend, BackendNet}
	}
	for _, config.Backend = range candidates {
		var e *Engine
		if e, err = build(config); err == nil {
			e.start()
			return e, nil
		}
	}
	return nil, fmt.Errorf("RTP back end %v is unavailable: %w", config.Backend, err)
}

func build(config Config) (*Engine, error) {
	seats, rest := (int(config.LastPort-config.FirstPort)+1)/2, config.PortRest
	if config.Backend == BackendSharedPort {
		seats, rest = maxSharedStreams, 0
	}
	e := &Engine{
		buffers:    make(bufferPool, maxSpareBuffers),
		backend:    config.Backend,
		epoch:      time.Now(),
		broadcasts: broadcastAddresses(),
		firstPort:  config.FirstPort,
		seats:      newSeatPool(seats, rest),
		streams:    make(streamTable, seats),
		opened:     make(chan struct{}, 1),
		done:       make(chan struct{}),
	}
	var err error
	if e.transport, err = newTransport(config, e.streams); err != nil {
		return nil, err
	}
	for i := range config.Shards {
		// Pacers take turns within a tick, and so seldom want a core at once.
		if err := e.addShard(tickTime * time.Duration(i) / time.Duration(config.Shards)); err != nil {
			e.release()
			return nil, err
		}
	}
	return e, nil
}

func (e *Engine) addShard(phase time.Duration) error {
	sender, err := e.transport.newSender()
	if err != nil {
		return err
	}
	alarm, err := e.transport.newAlarm()
	if err != nil {
		sender.close()
		return err
	}
	sh := newShard(sender, alarm)
	sh.wheel.origin = phase.Truncate(sampleTime)
	e.shards = append(e.shards, sh)
	return nil
}

func (e *Engine) start() {
	for _, sh := range e.shards {
		e.workers.Go(func() { sh.run(e.now) })
		e.workers.Go(func() { sh.events.deliver(e.done) })
	}
	e.workers.Go(e.report)
}

func (e *Engine) release() {
	for _, sh := range e.shards {
		sh.sender.close()
		sh.alarm.close()
	}
	e.transport.close()
}

// now reads the monotonic clock that all of the engine's times are on.
func (e *Engine) now() time.Duration { return time.Since(e.epoch) }

// Backend returns the back end in use, never BackendAuto.
func (e *Engine) Backend() Backend { return e.backend }

// Stats returns the engine's figures.
func (e *Engine) Stats() Stats {
	stats := Stats{Streams: e.openStreams()}
	for _, sh := range e.shards {
		sh.counters.addTo(&stats)
	}
	return stats
}

// Capacity counts streams by the ports that they need.
type Capacity struct {
	Total, Open int
	// Free leaves out the ports that rest, but not those that other programs hold.
	Free int
}

// Capacity allocates nothing, and is quick enough to ask before every Open.
func (e *Engine) Capacity() Capacity {
	return Capacity{Total: len(e.streams), Open: e.openStreams(), Free: e.seats.rested(e.now())}
}

func (e *Engine) openStreams() (n int) {
	for _, sh := range e.shards {
		n += int(sh.streams.Load())
	}
	return n
}

// Open binds an even port for RTP and the next for RTCP on the local address,
// passing over ports that others hold.
//
// notify, which may be nil, gets the stream's events one at a time and in
// order, on a goroutine that other streams share: it must not block. A call to
// it may be under way while Close returns.
func (e *Engine) Open(local netip.Addr, notify func(Event)) (*Stream, error) {
	if local = local.Unmap(); !local.IsValid() {
		return nil, errors.New("open RTP stream: no local address")
	}
	if err := checkUnicast(local, e.broadcasts); err != nil {
		return nil, fmt.Errorf("open RTP stream: %w", err)
	}
	e.closing.RLock()
	defer e.closing.RUnlock()
	if e.closed {
		return nil, ErrClosed
	}
	s := newStream(e, e.pickShard(), local, notify)
	if err := e.bind(s); err != nil {
		return nil, fmt.Errorf("open RTP stream on %v: %w", local, err)
	}
	if s.shard.streams.Add(1) == 1 {
		signal(e.opened)
	}
	e.streams[s.seat].Store(s)
	return s, nil
}

func (e *Engine) bind(s *Stream) error {
	for range e.streams {
		seat, ok := e.seats.take(e.now())
		if !ok {
			break
		}
		var err error
		s.seat, s.port = seat, e.firstPort+2*uint16(seat)
		switch s.sockets, err = e.transport.open(s); {
		case err == nil:
			return nil
		case isPortTaken(err):
			e.seats.release(seat, e.now())
		case isOutOfDescriptors(err):
			e.seats.putBack(seat)
			return fmt.Errorf("%w: %w", ErrNoPorts, err)
		default:
			e.seats.putBack(seat)
			return err
		}
	}
	return ErrNoPorts
}

func (e *Engine) pickShard() *shard {
	best := e.shards[0]
	for _, sh := range e.shards {
		n := sh.streams.Load()
		if n < shardFill {
			return sh
		}
		if n < best.streams.Load() {
			best = sh
		}
	}
	return best
}

// Close closes every stream and waits for the engine's goroutines. It must not
// be called from a notify function.
func (e *Engine) Close() error {
	e.closeOnce.Do(func() {
		e.closing.Lock()
		e.closed = true
		e.closing.Unlock()
		for s := range e.streams.all {
			s.Close()
		}
		for _, sh := range e.shards {
			sh.stop()
		}
		close(e.done)
		e.workers.Wait()
		e.release()
	})
	return nil
}

// signal leaves a token in a channel of capacity 1, unless one is there.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
