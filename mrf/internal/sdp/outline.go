package sdp

import (
	"cmp"
	"net/netip"
)

const usualTiming = "t=0 0\r\n"

// outline is what an answer, and every later offer, must repeat of an offer
// (RFC 3264 §6, §8). It is safe to write out and shares no memory with the offer.
type outline struct {
	timing  string   // the t= line; empty for usualTiming
	refused []string // each m= line, with port 0
}

func outlineOf(text string) outline {
	var o outline
	for kind, value := range lines(text) {
		switch kind {
		case 't':
			start, rest := cutField(value)
			if stop, _ := cutField(rest); isNumber(start) && isNumber(stop) && value != "0 0" && o.timing == "" {
				o.timing = "t=" + start + " " + stop + "\r\n"
			}
		case 'm':
			o.refused = append(o.refused, splitMediaLine(value).refused())
		}
	}
	return o
}

// refused returns the line that turns m down. It needs one format, which the
// peer ignores (RFC 3264 §6).
func (m mediaLine) refused() string {
	format, _ := cutField(m.formats)
	return "m=" + visibleOr(m.media, "audio") + " 0 " + visibleOr(m.proto, "RTP/AVP") + " " + visibleOr(format, "0") + "\r\n"
}

func visibleOr(word, otherwise string) string {
	if isVisible(word) {
		return word
	}
	return otherwise
}

// appendSession appends the session-level lines. The o= line is a valid
// stand-in for the one that Origin.Stamp writes.
func (o outline) appendSession(b []byte, addr netip.Addr, kbps uint64) []byte {
	b = appendAddress(append(b, "v=0\r\no=- 0 0 "...), addr)
	b = appendAddress(append(b, "\r\ns=-\r\nc="...), addr)
	b = appendBandwidth(append(b, "\r\n"...), kbps)
	return append(b, cmp.Or(o.timing, usualTiming)...)
}

func appendAddress(b []byte, addr netip.Addr) []byte {
	switch addr = addr.Unmap().WithZone(""); {
	case addr.Is4():
		return addr.AppendTo(append(b, "IN IP4 "...))
	case addr.Is6():
		return addr.AppendTo(append(b, "IN IP6 "...))
	default:
		return append(b, "IN IP4 0.0.0.0"...)
	}
}

// Refuse returns an answer that rejects every stream of offer, even of one that
// Parse refuses. It is for an offer that no failure response can turn down, as
// in a 2xx (RFC 3261 §13.2.2.4).
func Refuse(offer []byte) []byte {
	o := outlineOf(string(offer))
	b := o.appendSession(nil, netip.IPv4Unspecified(), 0)
	for _, line := range o.refused {
		b = append(b, line...)
	}
	return b
}
