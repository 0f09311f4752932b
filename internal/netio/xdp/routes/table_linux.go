package routes

import (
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

// barred stands in for the neighbour of a path that ErrPolicyOnPorts has come to hold for.
var barred = new(neighbour)

// Hop returns nil while only the kernel can send the flow. It takes no lock.
func (p *Path) Hop() *Hop {
	if n := p.next.Load(); n != nil {
		return n.hop.Load()
	}
	return nil
}

// Barred reports whether the flow may not be sent at all.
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
		if next = t.neighbours.hold(found.nextHop); next.needsProbe() {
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
	for _, p := range paths {
		t.reroute(p)
		runtime.Gosched() // a pacer may be due
	}
}

func (t *table) reroute(p *Path) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, ok := t.paths[p]; !ok {
		return
	}
	if err := t.route(p, p.from, p.to); errors.Is(err, ErrPolicyOnPorts) {
		t.lead(p, barred)
	} else if err != nil {
		t.lead(p, nil) // the kernel then refuses each datagram, and says why
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
