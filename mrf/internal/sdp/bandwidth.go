package sdp

import (
	"cmp"
	"math/bits"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/rtpengine"
)

// kilobits returns the rate with all headers, rounded up, as b=AS gives it (3GPP TS 26.114
// §6.2.5, Annex K).
func kilobits(payloadSize, milliseconds uint64, ipv6 bool) uint64 {
	var headers uint64 = 20 + 8 + 12 // IP, UDP and RTP
	if ipv6 {
		headers += 20
	}
	return ((headers+payloadSize)*8 + milliseconds - 1) / milliseconds
}

// amrPayloadSize is that of some frames in the highest mode allowed (RFC 4867 §4.3, §4.4).
func amrPayloadSize(f rtpengine.Format, frames uint64) uint64 {
	frameBits := speechBits[f.Codec][bits.Len16(allowedModes(f))-1]
	if f.OctetAligned {
		return 1 + frames*(1+(frameBits+7)/8)
	}
	return (4 + frames*(6+frameBits) + 7) / 8
}

func allowedModes(f rtpengine.Format) uint16 {
	return cmp.Or(f.Modes, 1<<len(speechBits[f.Codec])-1)
}

// bandwidth is the b=AS from which a mobile network sizes the bearer. Without AMR it is zero, for none.
func (a audioLine) bandwidth(ipv6 bool) uint64 {
	if !a.hasAMR() {
		return 0
	}
	const payloadAt64k = 8 * usualPacketTime
	var payload uint64
	for _, f := range a.formats {
		if isAMR(f.Codec) {
			payload = max(payload, amrPayloadSize(f, 1))
		} else {
			payload = payloadAt64k
		}
	}
	return kilobits(payload, usualPacketTime, ipv6)
}

// bandwidthOf returns the b=AS of the m-line at that index, or else the session's.
func bandwidthOf(text string, line int) (kbps uint64, found bool) {
	const session = -1
	section := session
	for kind, value := range lines(text) {
		if kind == 'm' {
			section++
		}
		if kind != 'b' || section != session && section != line {
			continue
		}
		name, value, _ := strings.Cut(value, ":")
		if n, err := strconv.ParseUint(strings.TrimSpace(value), 10, 32); err == nil && strings.EqualFold(name, "AS") {
			kbps, found = n, true
		}
	}
	return kbps, found
}

// withinBandwidth keeps what we send to the peer's b=AS, as far as our audio allows
// (RFC 3264 §5.1, §6.1, §7). What the peer may send stays as it is.
func (l *Local) withinBandwidth(c Choice, d *Description) Choice {
	switch limit, found := bandwidthOf(d.text, c.Line); {
	case found && limit == 0:
		c.Peer.Paused, c.Peer.RTCP = true, netip.AddrPort{}
	case found && isAMR(c.Peer.Format.Codec):
		f, ms := c.Peer.Format, uint64(c.Peer.Format.PacketTime/time.Millisecond)
		for kilobits(amrPayloadSize(f, ms/amrFrameTime), ms, c.IPv6) > limit {
			modes := allowedModes(f)
			if f.Modes = modes &^ (1 << (bits.Len16(modes) - 1)); f.Modes == 0 {
				return c
			}
		}
		if l.plays(f) {
			c.Peer.Format = f
		}
	}
	return c
}
