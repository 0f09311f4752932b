package sdp

import (
	"bytes"
	"cmp"
	"net/netip"
	"strings"

	pion "github.com/pion/sdp/v3"
)

// write returns a description of our own, which repeats the t= line of offer (RFC 3264 §6). Its
// o= line is a valid stand-in for the one that Origin.Stamp writes.
func write(offer *Description, addr netip.Addr, bandwidth []pion.Bandwidth, streams []*pion.MediaDescription) *Description {
	addrType, addr := addressOf(addr)
	address := addr.String()
	session := pion.SessionDescription{
		Origin:                pion.Origin{Username: "-", NetworkType: "IN", AddressType: addrType, UnicastAddress: address},
		SessionName:           "-",
		ConnectionInformation: &pion.ConnectionInformation{NetworkType: "IN", AddressType: addrType, Address: &pion.Address{Address: address}},
		Bandwidth:             bandwidth,
		TimeDescriptions:      make([]pion.TimeDescription, 1),
		MediaDescriptions:     streams,
	}
	body, _ := session.Marshal() // it never fails
	// The times are copied as text, since they may have more digits than a number holds.
	if timing := offer.timing(); timing != unbounded {
		body = bytes.Replace(body, []byte("\n"+unbounded.String()), []byte("\n"+timing.String()), 1)
	}
	return New(body)
}

// unbounded is the timing of a session that SIP starts and ends (RFC 3264 §5).
var unbounded = line{'t', "0 0"}

// timing returns the first well-formed t= line that has times of its own.
func (d *Description) timing() line {
	for _, l := range d.sections().lines {
		if l.kind == 't' && l != unbounded {
			start, rest := cutField(l.value)
			if stop, _ := cutField(rest); isNumber(start) && isNumber(stop) {
				return line{'t', start + " " + stop}
			}
		}
	}
	return unbounded
}

// refused turns m down. It needs one format, which the peer ignores (RFC 3264 §6).
func (m mediaLine) refused() *pion.MediaDescription {
	format, _ := cutField(m.formats)
	return &pion.MediaDescription{MediaName: pion.MediaName{
		Media:   cmp.Or(ifVisible(m.media), "audio"),
		Protos:  strings.Split(cmp.Or(ifVisible(m.proto), "RTP/AVP"), "/"),
		Formats: []string{cmp.Or(ifVisible(format), "0")},
	}}
}

func (m mediaLine) refusedLine() line { return line{'m', m.refused().MediaName.String()} }

func ifVisible(word string) string {
	if isVisible(word) {
		return word
	}
	return ""
}

// Refuse returns an answer that rejects every stream of offer, even of one that fails Check. It
// is for an offer that no failure response can turn down, as in a 2xx (RFC 3261 §13.2.2.4).
func Refuse(offer *Description) *Description {
	var streams []*pion.MediaDescription
	for _, s := range offer.streams() {
		streams = append(streams, s.refused())
	}
	return write(offer, netip.IPv4Unspecified(), nil, streams)
}

// fromLines returns a description that was made from the lines of others, or nil if it has none.
func fromLines(lines []line) *Description {
	if len(lines) == 0 {
		return nil
	}
	size := 0
	for _, l := range lines {
		size += len(l.value) + len("x=\r\n")
	}
	body := make([]byte, 0, size)
	for _, l := range lines {
		body = l.appendTo(body)
	}
	return New(body)
}

func (l line) appendTo(body []byte) []byte {
	body = append(append(body, string(l.kind)...), '=')
	return append(append(body, l.value...), "\r\n"...)
}
