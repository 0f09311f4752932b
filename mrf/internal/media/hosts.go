package media

import (
	"net/netip"
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
)

// maxHosts bounds the names that a call remembers, and so its look-ups at any one time.
const maxHosts = 4

// LookUp starts to find a host's addresses, within a bound. It calls done later, in the
// Endpoint's own loop, unless it is cancelled.
type LookUp func(host sdp.Host, done func([]netip.Addr, error)) (cancel func())

// knownHost is what has been learnt of a name.
type knownHost struct {
	sdp.Host
	addr    netip.Addr // the last that it had
	failure *sdp.Mismatch
	stale   bool
	cancel  func() // set while it is being looked up
}

func (h *knownHost) isPending() bool { return h.cancel != nil }

// learn keeps a session where it is through an outage of DNS, and through a rotation of the records.
func (h *knownHost) learn(addrs []netip.Addr, err error) {
	h.cancel = nil
	switch {
	case slices.Contains(addrs, h.addr), err != nil && h.addr.IsValid():
	case len(addrs) > 0:
		h.addr = addrs[0]
	case err != nil:
		h.failure = h.Unknown("could not be looked up: " + err.Error())
	default:
		h.addr, h.failure = netip.Addr{}, h.Unknown("has no address of that family")
	}
}

// hosts are the names in a peer's descriptions.
type hosts struct {
	known []*knownHost
	// described is the peer's description in force, while it waits for an address.
	described *sdp.Description
	lost      error
	// retry goes on with the offer that AwaitHosts holds.
	retry func()
}

func (hs *hosts) isPending() bool {
	return hs != nil && slices.ContainsFunc(hs.known, (*knownHost).isPending)
}

func (hs *hosts) awaitsAddress() bool { return hs != nil && hs.described != nil }

func (e *Endpoint) namedHosts() *hosts {
	if e.hosts == nil {
		e.hosts = new(hosts)
	}
	return e.hosts
}

func (hs *hosts) close() {
	if hs == nil {
		return
	}
	for _, h := range hs.known {
		if h.isPending() {
			h.cancel()
		}
	}
	*hs = hosts{}
}

// AwaitHosts looks afresh for the hosts that an offer names, so that Describe can refuse it if they
// lead nowhere. It reports false if there is nothing to wait for. Otherwise it calls ready later,
// unless the Endpoint is closed or given another such offer by then.
//
// Describe and Accept never wait: the stream sends nothing until the address is known.
func (e *Endpoint) AwaitHosts(offer *sdp.Description, ready func()) (waits bool) {
	if !offer.NamesHost() {
		return false
	}
	for _, h := range e.namedHosts().known {
		h.stale = !h.isPending()
	}
	return e.await(offer, ready)
}

// await goes round again if a useless name leaves the choice to another stream, with another name.
func (e *Endpoint) await(offer *sdp.Description, ready func()) (waits bool) {
	_, _ = e.local.Select(offer) // starts the look-ups
	if !e.hosts.isPending() {
		return false
	}
	e.hosts.retry = func() {
		if !e.await(offer, ready) {
			ready()
		}
	}
	return true
}

// HostError is why the peer cannot be reached, if Describe or Accept took a host name that has
// since proved useless. It is a *sdp.Mismatch.
func (e *Endpoint) HostError() error {
	if e.hosts == nil {
		return nil
	}
	return e.hosts.lost
}

// addressOf is sdp.Local.AddressOf.
func (e *Endpoint) addressOf(host sdp.Host) (netip.Addr, *sdp.Mismatch) {
	h := e.namedHosts().entry(host)
	if h == nil {
		return netip.Addr{}, host.Unknown("is one name too many for a call")
	}
	if h.stale && !e.closed {
		h.stale, h.failure = false, nil
		h.cancel = e.config.LookUp(host, func(addrs []netip.Addr, err error) {
			h.learn(addrs, err)
			e.followHosts()
		})
	}
	switch {
	case h.addr.IsValid() || h.failure != nil:
		return h.addr, h.failure
	case host.IPv6:
		return netip.IPv6Unspecified(), nil
	}
	return netip.IPv4Unspecified(), nil
}

// entry makes room by forgetting a name that has not been used since the last AwaitHosts. It
// returns nil if there is none.
func (hs *hosts) entry(host sdp.Host) *knownHost {
	if i := slices.IndexFunc(hs.known, func(h *knownHost) bool { return h.Host == host }); i >= 0 {
		return hs.known[i]
	}
	if len(hs.known) == maxHosts {
		i := slices.IndexFunc(hs.known, func(h *knownHost) bool { return h.stale })
		if i < 0 {
			return nil
		}
		hs.known = slices.Delete(hs.known, i, i+1)
	}
	h := &knownHost{Host: host, stale: true}
	hs.known = append(hs.known, h)
	return h
}

// followHosts acts once every look-up has ended.
func (e *Endpoint) followHosts() {
	if e.hosts.isPending() {
		return
	}
	if retry := e.hosts.retry; retry != nil {
		e.hosts.retry = nil
		retry()
	}
	if described := e.hosts.described; described != nil {
		choice, err := e.local.Readdress(e.choice, described)
		if err == nil {
			err = e.connect(choice, e.IsWaitingForResources())
		}
		e.noteHosts(described, err)
	}
}

// noteHosts follows each description that has been put in force.
func (e *Endpoint) noteHosts(d *sdp.Description, lost error) {
	if e.hosts == nil {
		return
	}
	e.hosts.described, e.hosts.lost = nil, lost
	if e.hosts.isPending() {
		e.hosts.described = d
	}
}
