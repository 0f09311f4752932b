package call

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// maxHostLookUp leaves time for a second DNS server when the first is silent.
const maxHostLookUp = 2 * time.Second

var errSlowDNS = errors.New("DNS did not answer in time")

// lookUpHost is the media.LookUp of the call's endpoint.
func (c *Call) lookUpHost(host sdp.Host, done func([]netip.Addr, error)) (cancel func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var addrs []netip.Addr
	c.Loop().Await(func() (err error) {
		bounded, release := context.WithTimeout(ctx, maxHostLookUp)
		defer release()
		if addrs, err = c.Env.Resolver.AddressesOf(bounded, host.Name, host.IPv6); err != nil && bounded.Err() != nil {
			return errSlowDNS
		}
		return err
	}, func(err error) {
		defer cancel()
		if ctx.Err() == nil {
			done(addrs, err)
		}
	})
	return cancel
}

// AfterFindingHosts starts a service once any host names in the caller's offer have been looked
// up. A CANCEL is heard meanwhile.
func (c *Call) AfterFindingHosts(start func() error) error {
	if !c.Media.AwaitHosts(c.Caller.Request.Body.SDP, func() { c.FailIf(start()) }) {
		return start()
	}
	c.Serve(noFlow{}, ua.Unattended{})
	return nil
}
