package call

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/playlist"
	"github.com/ims-mrf/mrf/rtpengine"
)

func (c *Call) newEndpoint() *media.Endpoint {
	config := c.mediaConfig(c.postMediaEvent, media.SecurityOf(c.Env.Config.RTP.SRTP))
	config.Preconditions, config.NAT = c.UsesPreconditions(), c.Caller.NATHost()
	return media.NewEndpoint(config)
}

// NewEndpoint returns our media for a further leg of the call, which the flow must close.
// notify gets the stream's events, in any goroutine.
func (c *Call) NewEndpoint(notify func(rtpengine.Event), srtp media.Security) *media.Endpoint {
	config := c.mediaConfig(notify, srtp)
	config.Onward = true
	return media.NewEndpoint(config)
}

func (c *Call) mediaConfig(notify func(rtpengine.Event), srtp media.Security) media.Config {
	cfg := c.Env.Config
	return media.Config{
		Open:         c.Env.OpenStream,
		Addresses:    c.mediaAddresses(),
		Advertise:    c.advertisedAddresses(),
		Destinations: media.Destinations{Networks: cfg.RTP.Allow, NoLoopback: !c.Caller.Request.Flow.Local().Addr().IsLoopback()},
		Codecs:       media.CodecsOf(cfg.RTP.Codecs),
		LookUp:       c.lookUpHost,
		SRTP:         srtp,
		Notify:       notify,
		Loop:         c.Loop(),
	}
}

// mediaAddresses lists where RTP may come from: the configured address, the one that the
// caller reached, and then our others, for SDP of another family than the SIP that bore it.
func (c *Call) mediaAddresses() []netip.Addr {
	var addrs []netip.Addr
	if configured := c.Env.Config.RTP.Address; configured.IsValid() {
		addrs = append(addrs, configured)
	}
	addrs = append(addrs, c.Caller.Request.Flow.Local().Addr())
	for _, listener := range c.Env.Listeners {
		if addr := listener.Addr.Addr(); !addr.IsUnspecified() && !slices.Contains(addrs, addr) {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

func (c *Call) advertisedAddresses() []netip.Addr {
	if cfg := c.Env.Config; cfg.RTP.Advertise.IsValid() || cfg.SIP.Advertise.IsValid() {
		return []netip.Addr{cfg.RTP.Advertise, cfg.SIP.Advertise}
	}
	return nil
}

func (c *Call) postMediaEvent(event rtpengine.Event) {
	if event.Kind == rtpengine.Digit {
		c.postEventKey(event.Digit)
		return
	}
	c.Loop().Post(func() {
		if c.over {
			return
		}
		if event.Failed {
			c.Warn("a prompt is cut short", playlist.Unplayable(errors.New("its file could not be read to the end")))
		}
		c.flow.MediaEvent(event)
	})
}
