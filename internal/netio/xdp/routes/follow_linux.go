package routes

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

const (
	// After a refresh the next waits so many times as long, which bounds what a busy routing daemon costs.
	refreshRest = 4
	retryDelay  = time.Second
	lull        = 10 * time.Millisecond
	maxLocals   = 256
	maxDumps    = 5 // of a table that changes meanwhile

	groupPolicy = 4 // XFRMNLGRP_POLICY
)

var routeGroups = []uint{
	unix.RTNLGRP_LINK, unix.RTNLGRP_NEIGH, unix.RTNLGRP_NEXTHOP,
	unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV4_RULE,
	unix.RTNLGRP_IPV6_IFADDR, unix.RTNLGRP_IPV6_ROUTE, unix.RTNLGRP_IPV6_RULE,
}

// Config describes a Table.
type Config struct {
	DSCP uint8
	Log  *slog.Logger
	// UseLinks is given the links of the local addresses after each change, by one goroutine at a time.
	UseLinks func([]Link) error
}

// Table keeps paths true to the kernel's tables. It is safe for concurrent use.
type Table struct {
	table
	config Config

	kernel        *netlink.Handle
	subscriptions []*nl.NetlinkSocket

	refreshing sync.Mutex
	carriers   []Link // as UseLinks was last told

	changed chan struct{} // signalled when anything but a neighbour has
	done    chan struct{}
	workers sync.WaitGroup
}

// Follow reads the kernel's tables, and follows them until Close.
func Follow(config Config) (*Table, error) {
	t := &Table{config: config, changed: make(chan struct{}, 1), done: make(chan struct{})}
	t.paths, t.neighbours.byKey, t.unprobed = map[*Path]struct{}{}, map[neighbourKey]*neighbour{}, make(chan struct{}, 1)
	err := t.subscribe() // first, so that no change is missed
	if err == nil {
		_, err = t.Refresh()
		err = errors.Join(err, t.loadNeighbours())
	}
	if err != nil {
		t.Close()
		return nil, err
	}
	for _, s := range t.subscriptions {
		t.workers.Go(func() { t.listen(s) })
	}
	t.workers.Go(t.keepFresh)
	return t, nil
}

func (t *Table) subscribe() (err error) {
	if t.router, err = openRouter(t.config.DSCP); err != nil {
		return err
	}
	routing, err := nl.Subscribe(unix.NETLINK_ROUTE, routeGroups...)
	if err != nil {
		return fmt.Errorf("follow the routes: %w", err)
	}
	t.subscriptions = append(t.subscriptions, routing)
	if ipsec, err := nl.Subscribe(unix.NETLINK_XFRM, groupPolicy); err == nil {
		t.subscriptions = append(t.subscriptions, ipsec)
	} else if !errors.Is(err, unix.EPROTONOSUPPORT) {
		return fmt.Errorf("follow the IPsec policies: %w", err)
	}
	t.kernel, err = netlink.NewHandle(unix.NETLINK_ROUTE)
	return err
}

// Close waits for the table's goroutines. No path is used after it.
func (t *Table) Close() {
	close(t.done)
	for _, s := range t.subscriptions {
		s.Close()
	}
	t.workers.Wait()
	if t.kernel != nil {
		t.kernel.Close()
	}
	if t.router != nil {
		t.router.close()
	}
}

// listen reads the tables afresh after it has lost news, as when there was too much. It first
// waits for a lull, since what is still queued is older than they are.
func (t *Table) listen(s *nl.NetlinkSocket) {
	for {
		messages, _, err := s.Receive()
		for i := range messages {
			t.takeIn(&messages[i])
		}
		if err == nil {
			continue
		}
		if !t.pause(lull) {
			return
		}
		signal(t.changed)
		wait := unix.NsecToTimeval(int64(lull))
		if errors.Is(err, unix.EAGAIN) && t.loadNeighbours() == nil {
			wait = unix.Timeval{}
		}
		_ = s.SetReceiveTimeout(&wait) // cannot fail
	}
}

func (t *Table) takeIn(m *syscall.NetlinkMessage) {
	if m.Header.Type != unix.RTM_NEWNEIGH && m.Header.Type != unix.RTM_DELNEIGH {
		signal(t.changed)
		return
	}
	entry, err := netlink.NeighDeserialize(m.Data)
	if err != nil || entry.Family != unix.AF_INET && entry.Family != unix.AF_INET6 || entry.Flags&netlink.NTF_PROXY != 0 {
		return
	}
	if m.Header.Type == unix.RTM_DELNEIGH {
		entry.State = netlink.NUD_NONE
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.neighbours.needsProbe(t.neighbours.note(entry)) {
		signal(t.unprobed)
	}
}

func (t *Table) loadNeighbours() error {
	entries, err := dump(func() ([]netlink.Neigh, error) { return t.kernel.NeighList(0, netlink.FAMILY_ALL) })
	if err != nil {
		return fmt.Errorf("list the neighbours: %w", err)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.neighbours.replace(entries)
	signal(t.unprobed)
	return nil
}

func (t *Table) keepFresh() {
	for {
		select {
		case <-t.done:
			return
		case <-t.unprobed:
			t.probe()
		case <-t.changed:
			start := time.Now()
			if _, err := t.Refresh(); err != nil {
				t.config.Log.Warn("the xdp back end could not follow a change to the network", "error", err)
				signal(t.changed)
				t.pause(retryDelay)
			}
			t.pause(min(refreshRest*time.Since(start), retryDelay/2))
		}
	}
}

// pause reports whether the table is still open.
func (t *Table) pause(d time.Duration) bool {
	select {
	case <-t.done:
		return false
	case <-time.After(d):
		return true
	}
}

func (t *Table) probe() {
	t.mu.Lock()
	uses := t.neighbours.takeUnprobed()
	t.mu.Unlock()
	for i := range uses {
		_ = t.kernel.NeighSet(&uses[i]) // fails if its link has gone
	}
}

// AddLocal names an address that flows come from, whose link is then soon used. The unspecified one stands for all.
func (t *Table) AddLocal(address netip.Addr) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !slices.Contains(t.locals, address) && len(t.locals) < maxLocals {
		t.locals = append(t.locals, address)
		signal(t.changed)
	}
}

// Refresh adds any local addresses, reads all but the neighbours again, and returns the links in use.
func (t *Table) Refresh(locals ...netip.Addr) ([]Link, error) {
	t.refreshing.Lock()
	defer t.refreshing.Unlock()
	for _, address := range locals {
		t.AddLocal(address)
	}
	links, linksErr := dump(t.kernel.LinkList)
	addresses, addressesErr := dump(func() ([]netlink.Addr, error) { return t.kernel.AddrList(nil, netlink.FAMILY_ALL) })
	ipsec, ipsecErr := dump(listPolicies)
	if err := errors.Join(linksErr, addressesErr, ipsecErr); err != nil {
		return nil, fmt.Errorf("list the interfaces and policies: %w", err)
	}
	egresses := egressesOf(links)
	t.mu.Lock()
	t.policies, t.carriers = ipsec, carriersFor(t.locals, addresses, egresses, t.carriers)
	t.neighbours.setEgresses(egresses)
	t.mu.Unlock()
	t.rerouteAll()
	return t.carriers, t.config.UseLinks(t.carriers)
}

func dump[E any](list func() ([]E, error)) (entries []E, err error) {
	for range maxDumps {
		if entries, err = list(); !errors.Is(err, netlink.ErrDumpInterrupted) {
			break
		}
	}
	return entries, err
}
