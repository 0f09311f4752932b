package sdp

import (
	"cmp"
	"net/netip"
	"strconv"
	"strings"

	pion "github.com/pion/sdp/v3"

	"github.com/ims-mrf/mrf/rtpengine"
)

// Choice is the audio stream that an offer or answer gives us.
type Choice struct {
	Peer rtpengine.Peer
	// IPv6 is the family of the peer's c= line. It is known even when that
	// line says to send nowhere, and Peer has no address.
	IPv6      bool
	Line      int       // index of the m-line
	Direction Direction // ours
}

// Mismatch says why a description has no stream that we can use.
type Mismatch struct {
	WarnCode int    // for a Warning header (RFC 3261 §20.43)
	Text     string // never holds text of the peer's
}

func (m *Mismatch) Error() string { return m.Text }

const (
	warnAddress   = 301
	warnTransport = 302
	warnMediaType = 304
	warnFormat    = 305
)

// Select finds the first usable audio stream of offer and, in the offer's order,
// the first of its formats that is among codecs. The error is a *Mismatch.
func Select(offer *Description, codecs []rtpengine.Codec) (Choice, error) {
	var closest *Mismatch
	for line, m := range offer.session.MediaDescriptions {
		if !isLiveAudio(m) {
			continue
		}
		choice, mismatch := offer.choose(line, codecs)
		if mismatch == nil {
			return choice, nil
		}
		// A plain RTP stream's fault says more than that another was not one.
		if closest == nil || closest.WarnCode == warnTransport {
			closest = mismatch
		}
	}
	return Choice{}, cmp.Or(closest, &Mismatch{warnMediaType, "No audio stream"})
}

func isLiveAudio(m *pion.MediaDescription) bool {
	return m.MediaName.Media == "audio" && m.MediaName.Port.Value != 0
}

// choose reads one live audio stream.
func (d *Description) choose(line int, codecs []rtpengine.Codec) (Choice, *Mismatch) {
	m := d.session.MediaDescriptions[line]
	if m.MediaName.Protos[0] != "RTP" {
		return Choice{}, &Mismatch{warnTransport, "Audio must use RTP/AVP"}
	}
	format, ok := firstCodec(m, codecs)
	if !ok {
		return Choice{}, &Mismatch{warnFormat, "No common codec; supported: " + codecNames(codecs)}
	}
	format.PacketTime = packetTime(m.Attributes, d.session.Attributes)

	connection := cmp.Or(m.ConnectionInformation, d.session.ConnectionInformation)
	if connection == nil || connection.Address == nil {
		return Choice{}, &Mismatch{warnAddress, "Audio has no connection address"}
	}
	addr, mismatch := unicast(connection.Address.Address)
	if mismatch != nil {
		return Choice{}, mismatch
	}

	direction := directionOf(m.Attributes, directionOf(d.session.Attributes, SendRecv)).reverse()
	peer := rtpengine.Peer{
		Format:          format,
		DTMFPayloadType: eventPayloadType(m, format.Codec),
		Paused:          !direction.Sends() || addr.IsUnspecified(),
	}
	if !addr.IsUnspecified() { // RFC 3264 §8.4
		peer.RTP = netip.AddrPortFrom(addr, uint16(m.MediaName.Port.Value))
		if peer.RTCP, mismatch = rtcpAddress(m, peer.RTP); mismatch != nil {
			return Choice{}, mismatch
		}
	}
	return Choice{Peer: peer, IPv6: addr.Is6(), Line: line, Direction: direction}, nil
}

func codecNames(codecs []rtpengine.Codec) string {
	names := make([]string, len(codecs))
	for i, codec := range codecs {
		names[i] = profile[codec].name
	}
	return strings.Join(names, " ")
}

// unicast reads an address that we may send to, or an unspecified one.
func unicast(text string) (netip.Addr, *Mismatch) {
	addr, err := netip.ParseAddr(text)
	if err != nil || addr.Zone() != "" {
		return netip.Addr{}, &Mismatch{warnAddress, "The media address must be an IP address"}
	}
	addr = addr.Unmap()
	if addr.IsMulticast() || addr == netip.AddrFrom4([4]byte{255, 255, 255, 255}) {
		return netip.Addr{}, &Mismatch{warnAddress, "The media address must be unicast"}
	}
	return addr, nil
}

// rtcpAddress applies the rtcp attribute (RFC 3605 §2.1). The zero address means
// that no RTCP can be sent, which is no reason to refuse a call.
func rtcpAddress(m *pion.MediaDescription, rtp netip.AddrPort) (netip.AddrPort, *Mismatch) {
	addr, port := rtp.Addr(), rtp.Port()+1
	for value := range attributes(m.Attributes, "rtcp") {
		number, connection := cutField(value)
		if n, err := strconv.ParseUint(number, 10, 16); err == nil {
			port = uint16(n)
		}
		if connection != "" {
			var mismatch *Mismatch
			if addr, mismatch = unicast(connectionAddress(connection)); mismatch != nil {
				return netip.AddrPort{}, mismatch
			}
		}
	}
	if port == 0 || addr.IsUnspecified() || addr.Is4() != rtp.Addr().Is4() {
		return netip.AddrPort{}, nil
	}
	return netip.AddrPortFrom(addr, port), nil
}
