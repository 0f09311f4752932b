package media

import (
	"net/netip"
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/rtpengine"
)

// Destinations limits where a peer may have RTP and RTCP sent. The zero value allows any address.
type Destinations struct {
	// Networks, unless empty, are the only ones allowed.
	Networks []netip.Prefix
	// NoLoopback keeps a peer from services that listen only for this host.
	NoLoopback bool
}

func (d Destinations) check(peer rtpengine.Peer) error {
	for _, addr := range [...]netip.Addr{peer.RTP.Addr(), peer.RTCP.Addr()} {
		switch {
		case !addr.IsValid():
		case d.NoLoopback && addr.IsLoopback():
			return undeliverable(addr.String() + " is a loopback address")
		case len(d.Networks) > 0 && !slices.ContainsFunc(d.Networks, func(n netip.Prefix) bool { return n.Contains(addr) }):
			return undeliverable(addr.String() + " is not in rtp.allow")
		}
	}
	return nil
}

func undeliverable(why string) error {
	return &sdp.Mismatch{WarnCode: 399, Text: "Media cannot be sent there: " + why}
}
