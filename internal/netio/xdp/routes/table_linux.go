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
)

// Path is the way of one flow, which a Table keeps true. The zero value leads nowhere.
type Path struct {
	next atomic.Pointer[neighbour] // nil if only the kernel can send it

	from, to netip.AddrPort // under the table's lock
}

// barred stands in for the neighbour of a path for which Route would now fail.
var barred = new(neighbour)

// Hop returns nil while only the kernel can send the flow. It takes no lock.
func (p *Path) Hop() *Hop {
	if n := p.next.Load(); n != nil {
		return n.hop.Load()
	}
	return nil
}

// Barred reports whether the flow may not be sent at all. A raw socket would not notice a rule that names its ports.
func (p *Path) Barred() bool { return p.next.Load() == barred }

// table is the paths, and what they depend on.
type table struct {
	mu         sync.Mutex
	router     *router
	paths      map[*Path]struct{}
	neighbours neighbours
	policies   policies
	locals     []netip.Addr

	unprobed chan struct{} // signalled when a neighbour needsProbe
}

// Route points a path at a destination, and returns its source, which the kernel chooses if that is
// unspecified. After an error the path is as it was.
func (t *table) Route(p *Path, from, to netip.AddrPort) (netip.AddrPort, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	err := t.route(p, from, to)
	return p.from, err
}

// SourceFor returns the address that the kernel would choose in place of an unspecified one, if it has a route.
func (t *table) SourceFor(from netip.AddrPort, to netip.Addr) netip.Addr {
	t.mu.Lock()
	defer t.mu.Unlock()
	found, _ := t.router.lookUp(from, netip.AddrPortFrom(to, from.Port()))
	return cmp.Or(found.source, from.Addr())
}

func (t *table) route(p *Path, from, to netip.AddrPort) error {
	found, err := t.router.lookUp(from, to)
	if err != nil {
		return err
	}
	from = netip.AddrPortFrom(found.source, from.Port())
	covered, err := t.policies.cover(from, to)
	if err != nil {
		return err
	}
	var next *neighbour
	if !covered && found.nextHop.address.IsValid() {
		if next = t.neighbours.hold(found.nextHop); t.neighbours.needsProbe(next) {
			signal(t.unprobed)
		}
	}
	t.lead(p, next)
	p.from, p.to, t.paths[p] = from, to, struct{}{}
	return nil
}

func (t *table) lead(p *Path, next *neighbour) {
	if former := p.next.Swap(next); former != nil && former != barred {
		t.neighbours.release(former)
	}
}

// Forget has a path lead nowhere.
func (t *table) Forget(p *Path) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.lead(p, nil)
	delete(t.paths, p)
}

// rerouteAll takes the lock for one path at a time, so that new calls do not wait.
func (t *table) rerouteAll() {
	t.mu.Lock()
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

func (t *table) reroute(p *Path) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, ok := t.paths[p]; !ok {
		return
	}
	if err := t.route(p, p.from, p.to); err != nil && !errors.Is(err, errNoAnswer) {
		t.lead(p, barred)
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
