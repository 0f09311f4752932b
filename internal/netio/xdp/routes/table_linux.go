package routes

import (
	"cmp"
	"errors"
	"maps"
	"net/netip"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/vishvananda/netlink"
)

// Path is the way of one flow, which a Table keeps true. The zero value leads nowhere.
type Path struct {
	next atomic.Pointer[neighbour] // nil if only the kernel can send it

	from, to netip.AddrPort // under the table's lock
}

// Hop returns nil while only the kernel can send the flow. It takes no lock.
func (p *Path) Hop() *Hop {
	if n := p.next.Load(); n != nil {
		return n.hop.Load()
	}
	return nil
}

// Table is the paths, and what they depend on.
type Table struct {
	portsMatter atomic.Bool

	mu         sync.Mutex
	router     *router
	paths      map[*Path]struct{}
	neighbours neighbours
	policies   policies

	unprobed chan struct{} // signalled when a neighbour needs a probe
}

func newTable(dscp uint8) (*Table, error) {
	router, err := openRouter(dscp)
	return &Table{router: router, paths: map[*Path]struct{}{}, neighbours: neighbours{byKey: map[neighbourKey]*neighbour{}}, unprobed: make(chan struct{}, 1)}, err
}

// PortsMatter reports whether a routing rule or an IPsec policy of the host names ports. It takes no lock.
func (t *Table) PortsMatter() bool { return t.portsMatter.Load() }

// Route points a path at a destination, and returns its source, which the kernel chooses if that is
// unspecified. After an error the path is as it was.
func (t *Table) Route(p *Path, from, to netip.AddrPort) (netip.AddrPort, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	err := t.route(p, from, to)
	return p.from, err
}

// SourceFor returns the address that the kernel would choose in place of an unspecified one, if it has a route.
func (t *Table) SourceFor(from netip.AddrPort, to netip.Addr) netip.Addr {
	t.mu.Lock()
	defer t.mu.Unlock()
	found, _ := t.router.lookUp(from, netip.AddrPortFrom(to, from.Port()))
	return cmp.Or(found.source, from.Addr())
}

func (t *Table) route(p *Path, from, to netip.AddrPort) error {
	found, err := t.router.lookUp(from, to)
	if err != nil {
		return err
	}
	from = netip.AddrPortFrom(found.source, from.Port())
	var next *neighbour
	if found.nextHop.address.IsValid() && !t.policies.cover(from, to) {
		if next = t.neighbours.hold(found.nextHop); t.neighbours.needsProbe(next) {
			signal(t.unprobed)
		}
	}
	t.lead(p, next)
	p.from, p.to, t.paths[p] = from, to, struct{}{}
	return nil
}

func (t *Table) lead(p *Path, next *neighbour) {
	if former := p.next.Swap(next); former != nil {
		t.neighbours.release(former)
	}
}

// Forget has a path lead nowhere.
func (t *Table) Forget(p *Path) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.lead(p, nil)
	delete(t.paths, p)
}

// update routes every path again. It takes the lock for one at a time, so that new calls do not wait.
func (t *Table) update(egresses map[int]egress, rules []netlink.Rule, ipsec policies) {
	t.portsMatter.Store(slices.ContainsFunc(ipsec, selector.namesPorts) ||
		slices.ContainsFunc(rules, func(r netlink.Rule) bool { return r.Sport != nil || r.Dport != nil }))
	t.mu.Lock()
	t.policies = ipsec
	t.neighbours.setEgresses(egresses)
	paths := slices.Collect(maps.Keys(t.paths))
	t.mu.Unlock()
	const atOnce = 32
	for some := range slices.Chunk(paths, atOnce) {
		for _, p := range some {
			t.reroute(p)
		}
		runtime.Gosched() // a pacer may be due
	}
}

func (t *Table) reroute(p *Path) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, ok := t.paths[p]; !ok {
		return
	}
	if err := t.route(p, p.from, p.to); err != nil && !errors.Is(err, errNoAnswer) {
		t.lead(p, nil) // the kernel then refuses each datagram
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
