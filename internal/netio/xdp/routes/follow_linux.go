package routes

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/sleep"
)

const (
	// After a refresh the next waits so many times as long, which bounds what a busy routing daemon costs.
	refreshRest    = 4
	maxRefreshRest = 500 * time.Millisecond
	retryDelay     = 2 * time.Second

	maxLocals = 256
	maxDumps  = 5 // of a table that changes meanwhile
)

// Config describes a Follower.
type Config struct {
	DSCP uint8
	Log  *slog.Logger
	// UseLinks is given the links of the local addresses after each change, and again after an
	// error, by one goroutine at a time.
	UseLinks func([]Link) error
}

// Follower keeps a Table true to the kernel's. It is safe for concurrent use.
type Follower struct {
	*Table
	config Config
	kernel *netlink.Handle

	localsMu sync.Mutex
	locals   []netip.Addr

	refreshing sync.Mutex
	carriers   []Link // as UseLinks was last told

	changed chan struct{} // signalled when anything but a neighbour has
	stop    context.CancelFunc
	workers sync.WaitGroup
}

// Follow reads the kernel's tables, and follows them until Close.
func Follow(config Config) (*Follower, error) {
	table, err := newTable(config.DSCP)
	if err != nil {
		return nil, err
	}
	f := &Follower{Table: table, config: config, changed: make(chan struct{}, 1)}
	if f.kernel, err = netlink.NewHandle(unix.NETLINK_ROUTE); err != nil {
		table.router.close()
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	f.stop = stop
	if err := f.start(ctx); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (f *Follower) start(ctx context.Context) error {
	for _, topic := range f.topics() {
		if s, err := topic.subscribe(); err == nil {
			f.workers.Go(func() { topic.listen(ctx, s) })
		} else if !isUnsupported(err) {
			return err
		}
	}
	<-f.changed // which the refresh below answers
	_, err := f.Refresh()
	f.workers.Go(func() { f.keepFresh(ctx) })
	return err
}

// Close waits for the follower's goroutines. No path is used after it.
func (f *Follower) Close() {
	f.stop()
	f.workers.Wait()
	f.kernel.Close()
	f.router.close()
}

func (f *Follower) noteNeighbour(m *syscall.NetlinkMessage) {
	entry, err := netlink.NeighDeserialize(m.Data)
	if err != nil || m.Header.Type == unix.RTM_GETNEIGH || entry.Family != unix.AF_INET && entry.Family != unix.AF_INET6 || entry.Flags&netlink.NTF_PROXY != 0 {
		return
	}
	if m.Header.Type == unix.RTM_DELNEIGH {
		entry.State = netlink.NUD_NONE
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.neighbours.needsProbe(f.neighbours.note(entry)) {
		signal(f.unprobed)
	}
}

func (f *Follower) loadNeighbours() error {
	entries, err := dump(func() ([]netlink.Neigh, error) { return f.kernel.NeighList(0, netlink.FAMILY_ALL) })
	if err != nil {
		return fmt.Errorf("list the neighbours: %w", err)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.neighbours.replace(entries)
	signal(f.unprobed)
	return nil
}

func (f *Follower) keepFresh(ctx context.Context) {
	var (
		retry   <-chan time.Time
		failure string // the last that was logged
	)
	for {
		select {
		case <-ctx.Done():
			return
		case <-f.unprobed:
			f.probeAll()
			continue
		case <-f.changed:
		case <-retry:
		}
		start := time.Now()
		if _, err := f.Refresh(); err == nil {
			retry, failure = nil, ""
		} else if retry = time.After(retryDelay); err.Error() != failure {
			failure = err.Error()
			f.config.Log.Warn("the xdp back end could not follow a change to the network", "error", err)
		}
		sleep.For(ctx, min(refreshRest*time.Since(start), maxRefreshRest))
	}
}

// AddLocal names an address that flows come from, whose link is then soon used. The unspecified one stands for all.
func (f *Follower) AddLocal(address netip.Addr) {
	f.localsMu.Lock()
	defer f.localsMu.Unlock()
	if !slices.Contains(f.locals, address) && len(f.locals) < maxLocals {
		f.locals = append(f.locals, address)
		signal(f.changed)
	}
}

// Refresh adds any local addresses, reads all but the neighbours again, and returns the links in use.
func (f *Follower) Refresh(locals ...netip.Addr) ([]Link, error) {
	f.refreshing.Lock()
	defer f.refreshing.Unlock()
	for _, address := range locals {
		f.AddLocal(address)
	}
	links, linksErr := dump(f.kernel.LinkList)
	addresses, addressesErr := dump(func() ([]netlink.Addr, error) { return f.kernel.AddrList(nil, netlink.FAMILY_ALL) })
	rules, rulesErr := dump(func() ([]netlink.Rule, error) { return f.kernel.RuleList(netlink.FAMILY_ALL) })
	ipsec, ipsecErr := dump(listPolicies)
	if isUnsupported(ipsecErr) {
		ipsecErr = nil
	}
	if errors.Is(rulesErr, unix.EOPNOTSUPP) {
		rulesErr = nil
	}
	if err := errors.Join(linksErr, addressesErr, rulesErr, ipsecErr); err != nil {
		return nil, fmt.Errorf("list the interfaces, rules and policies: %w", err)
	}
	f.update(egressesOf(links), rules, ipsec)

	f.localsMu.Lock()
	locals = f.locals
	f.localsMu.Unlock()
	f.carriers = carriersFor(locals, addresses, links, f.carriers)
	return f.carriers, f.config.UseLinks(f.carriers)
}

func dump[E any](list func() ([]E, error)) (entries []E, err error) {
	for range maxDumps {
		if entries, err = list(); !errors.Is(err, netlink.ErrDumpInterrupted) {
			break
		}
	}
	return entries, err
}
