package netio

import (
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

const (
	sharedBufferSize    = 4 << 20 // a slot of thousands of packets waits there for the network card
	sharedSweepInterval = 10 * time.Millisecond
)

type sharedBackend struct {
	config   Config
	sweeper  *sweeper
	watchers *watchers

	mu    sync.Mutex // held to add a pair
	pairs atomic.Pointer[[]*sharedPair]
}

// NewShared returns a back end that gives each Sender one pair of sockets on each local address.
func NewShared(config Config) (Backend, error) {
	watchers, err := startWatchers()
	if err != nil {
		return nil, err
	}
	b := &sharedBackend{config: config, watchers: watchers}
	b.pairs.Store(new([]*sharedPair))
	b.sweeper = startSweeper(sharedSweepInterval, b.sweep)
	return b, nil
}

func (b *sharedBackend) Open(binding Binding) (Port, error) {
	pair, err := b.pairFor(binding.Sender, binding.Local.Addr())
	if err != nil {
		return nil, err
	}
	b.sweeper.portOpened()
	p := &sharedPort{pair: pair, receiver: binding.Receiver, ssrc: binding.SSRC}
	p.media.port = p
	return p, nil
}

func (b *sharedBackend) pairFor(sender int, ip netip.Addr) (*sharedPair, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	pairs := *b.pairs.Load()
	for _, pair := range pairs {
		if pair.sender == sender && pair.local.Addr() == ip {
			return pair, nil
		}
	}
	for port := int(b.config.FirstPort); port < int(b.config.LastPort); port += 2 {
		local := netip.AddrPortFrom(ip, uint16(port))
		media, control, err := bindPair(local, b.config.DSCP)
		if errors.Is(err, ErrPortTaken) {
			continue
		} else if err != nil {
			return nil, err
		}
		pair := newSharedPair(b, sender, local, media, control)
		b.pairs.Store(new(append(pairs, pair)))
		return pair, nil
	}
	return nil, ErrNoPorts
}

func (*sharedBackend) NewSender() (Sender, error) {
	return &messageSender{HeapBatch: NewHeapBatch()}, nil
}

func (b *sharedBackend) Close() {
	b.sweeper.close()
	b.watchers.close()
	for _, pair := range *b.pairs.Load() {
		closeAll(pair.media, pair.control)
	}
}

func (b *sharedBackend) sweep(batch *receiveBatch) {
	for _, pair := range *b.pairs.Load() {
		if pair.wantingAudio.Load() == 0 { // two readers would put packets out of order
			pair.readRTP(batch)
		}
		pair.readRTCP(batch)
		pair.readErrors()
	}
}
