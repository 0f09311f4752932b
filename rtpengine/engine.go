package rtpengine

import (
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/internal/netio"
)

var (
	// ErrNoPorts means that every port is in use or resting, or that the
	// process has no more file descriptors.
	ErrNoPorts = netio.ErrNoPorts
	// ErrClosed comes from an Engine or a Stream that has been closed.
	ErrClosed = errors.New("RTP engine or stream is closed")
)

// Engine sends and receives for many streams. It is safe for concurrent use.
type Engine struct {
	frames frameChecker

	backend    Backend
	network    netio.Backend
	epoch      time.Time
	broadcasts []netip.Addr
	ports      *portLedger
	shards     []*shard
	// reportsDue has the time of each pair's next RTCP. Within the streams, a sweep would miss the cache for each.
	reportsDue []atomic.Int64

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
	for _, config.Backend = range config.Backend.candidates() {
		var e *Engine
		if e, err = build(config); err == nil {
			e.start()
			return e, nil
		}
	}
	return nil, config.Backend.unavailable(err)
}

func build(config Config) (*Engine, error) {
	network, err := config.startBackend()
	if err != nil {
		return nil, err
	}
	e := &Engine{
		backend:    config.Backend,
		network:    network,
		epoch:      time.Now(),
		broadcasts: []netip.Addr{limitedBroadcast},
		ports:      newPortLedger(config),
		opened:     make(chan struct{}, 1),
		done:       make(chan struct{}),
	}
	e.reportsDue = make([]atomic.Int64, len(e.ports.streams))
	if !config.isSimulated() {
		e.broadcasts = broadcastAddresses()
	}
	for range config.Shards {
		if err := e.addShard(config); err != nil {
			e.release()
			return nil, err
		}
	}
	return e, nil
}

func (e *Engine) addShard(config Config) error {
	sender, err := e.network.NewSender()
	if err != nil {
		return err
	}
	pacing, err := config.pacerConfig(len(e.shards))
	if err != nil {
		sender.Close()
		return err
	}
	e.shards = append(e.shards, newShard(len(e.shards), sender, pacing))
	return nil
}

func (e *Engine) start() {
	for _, sh := range e.shards {
		e.workers.Go(func() { sh.pacer.Run(e.now) })
		e.workers.Go(func() { sh.events.deliver(e.done) })
	}
	e.workers.Go(e.report)
}

func (e *Engine) release() {
	for _, sh := range e.shards {
		sh.close()
	}
	e.network.Close()
}

// now reads the monotonic clock that all of the engine's times are on.
func (e *Engine) now() time.Duration { return time.Since(e.epoch) }

// Backend returns the back end in use, never BackendAuto.
func (e *Engine) Backend() Backend { return e.backend }

// Prepare has BackendXDP take the interfaces of some local addresses now, which can reset a network
// card, and returns what stands in its way. It otherwise takes each just after the first Open, and
// sends by socket until then. The unspecified address stands for all. Other back ends need nothing.
func (e *Engine) Prepare(locals ...netip.Addr) error {
	e.closing.RLock()
	defer e.closing.RUnlock()
	if e.closed {
		return ErrClosed
	}
	if bypass, ok := e.network.(netio.Bypass); ok {
		if err := bypass.Prepare(locals); err != nil {
			return e.backend.unavailable(err)
		}
	}
	return nil
}

// Stats returns the engine's figures.
func (e *Engine) Stats() Stats {
	stats := Stats{Streams: e.openStreams()}
	for _, sh := range e.shards {
		sh.counters.addTo(&stats)
	}
	if bypass, ok := e.network.(netio.Bypass); ok {
		stats.PacketsBySocket = bypass.SentBySocket()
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
	return Capacity{Total: len(e.ports.streams), Open: e.openStreams(), Free: e.ports.free.rested(e.now())}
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
	return s, nil
}

func (e *Engine) bind(s *Stream) error {
	for range e.ports.streams {
		pair, ok := e.ports.free.take(e.now())
		if !ok {
			break
		}
		local := netip.AddrPortFrom(s.local, e.ports.number(pair))
		port, err := e.network.Open(netio.Binding{Local: local, Receiver: (*receiver)(s), Sender: s.shard.index, SSRC: s.ssrc})
		switch {
		case err == nil:
			s.pair, s.port, s.handle, s.rtcp.due = pair, port, port.Handle(), &e.reportsDue[pair]
			if e.ports.hold(s) {
				return nil
			}
			port.Close()
			e.ports.free.release(pair, e.now())
		case errors.Is(err, netio.ErrPortTaken):
			e.ports.free.release(pair, e.now())
		default:
			e.ports.free.putBack(pair)
			return err
		}
	}
	return ErrNoPorts
}

func (e *Engine) pickShard() *shard {
	best := e.shards[0]
	for _, sh := range e.shards {
		if !sh.isFull() {
			return sh
		}
		if sh.streams.Load() < best.streams.Load() {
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
		for s := range e.ports.all {
			s.Close()
		}
		for _, sh := range e.shards {
			sh.pacer.Stop()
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
