package xdp

import (
	"errors"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/netio/xdp/routes"
	"github.com/ims-mrf/mrf/internal/netio/xdp/steer"
)

type backend struct {
	config    netio.Config
	ports     *directory
	vacancies vacancies
	inboxes   *netio.Inboxes
	outbox    *netio.Outbox
	programs  *steer.Programs
	devices   *devices
	routes    *routes.Follower
	closers   []func() // of those, in the order in which they were opened

	senders      atomic.Int32 // made so far
	sentBySocket atomic.Uint64
}

// New returns the back end, or an error that says what the host or the process lacks.
func New(config netio.Config) (netio.Backend, error) {
	if err := checkRequirements(); err != nil {
		return nil, err
	}
	b := &backend{config: config, ports: newDirectory(config)}
	b.vacancies = vacancies{time.Now(), make([]atomic.Int64, len(b.ports.pairs))}
	if err := b.start(); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

func (b *backend) start() (err error) {
	if b.outbox, err = netio.OpenOutbox(b.config.DSCP); err != nil {
		return err
	}
	b.closers = append(b.closers, b.outbox.Close)
	if b.inboxes, err = netio.OpenInboxes(b.config.Senders, b.ports); err != nil {
		return err
	}
	b.closers = append(b.closers, b.inboxes.Close)
	if b.programs, err = steer.Load(b.config, b.inboxes.Sockets); err != nil {
		return explainBPF(err)
	}
	b.devices = newDevices(b.config, b.programs)
	b.closers = append(b.closers, b.programs.Close, b.devices.close)
	if b.routes, err = routes.Follow(routes.Config{DSCP: b.config.DSCP, Log: b.config.Log, UseLinks: b.devices.use}); err != nil {
		return err
	}
	b.closers = append(b.closers, b.routes.Close)
	return nil
}

func (b *backend) Prepare(locals []netip.Addr) error {
	warnOfEphemeralPorts(b.config)
	links, err := b.routes.Refresh(locals...)
	if err == nil && len(links) == 0 {
		b.config.Log.Warn("no Ethernet interface that is up has an RTP address, so the xdp back end sends by socket", "addresses", locals)
	}
	return err
}

// Open binds nothing, so it cannot keep another program from binding the ports later.
func (b *backend) Open(binding netio.Binding) (netio.Port, error) {
	if err := b.vacancies.check(b.ports.pair(binding.Local.Port()), binding.Local); err != nil {
		return nil, err
	}
	b.routes.AddLocal(binding.Local.Addr())
	p := &port{backend: b, receiver: binding.Receiver, local: binding.Local, source: binding.Local.Addr(), ssrc: binding.SSRC, sender: uint16(binding.Sender)}
	p.setRules()
	b.ports.add(p)
	b.inboxes.PortOpened()
	return p, nil
}

func (b *backend) NewSender() (netio.Sender, error) {
	index := int(b.senders.Add(1)) - 1
	if index >= b.config.Senders {
		return nil, errors.New("more senders than were configured")
	}
	return sender{netio.NewHeapBatch(), b.devices.pacedLane(index)}, nil
}

func (b *backend) SentBySocket() uint64 { return b.sentBySocket.Load() }

func (b *backend) Close() {
	for _, closer := range slices.Backward(b.closers) {
		closer()
	}
}
