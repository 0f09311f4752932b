package sdp

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/ims-mrf/mrf/rtpengine"
)

// Local is our media end of one dialog. It remembers the m-lines and payload
// types of the session so far (RFC 3264 §8). A copy is a snapshot, to which the
// owner can go back when an offer fails.
//
// What Answer and Offer return still needs the dialog's Origin.Stamp.
type Local struct {
	Addr   netip.Addr        // for the c= line
	Port   uint16            // for the m= line
	Codecs []rtpengine.Codec // what we can play, best first

	outline outline
	line    int              // index of our m-line
	format  rtpengine.Format // as last agreed, with the payload type that we named
	events  uint8            // payload type of DTMF, or zero
	taken   uint32           // a bit for each dynamic payload type that the peer has bound
}

const (
	firstDynamic = 96
	lastDynamic  = 127
	usualEvents  = 101
)

// Answer returns the answer to offer, of which Select made c. It accepts one
// codec and DTMF on the offered numbers, and refuses every other stream.
func (l *Local) Answer(offer *Description, c Choice) []byte {
	l.outline, l.line, l.format = offer.outline, c.Line, c.Peer.Format
	l.events = cmp.Or(c.Peer.DTMFPayloadType, l.events)
	if l.events == l.format.PayloadType {
		l.events = 0
	}
	l.noteTaken(offer)
	return l.describe([]rtpengine.Format{l.format}, c.Peer.DTMFPayloadType, c.Direction)
}

// Offer returns an offer of every codec, with the one in use first. It is
// always sendrecv, so that a peer can end its own hold (RFC 6337 §5.3).
func (l *Local) Offer() []byte {
	if len(l.outline.refused) == 0 {
		l.outline.refused = []string{"m=audio 0 RTP/AVP 0\r\n"}
	}
	if l.events == 0 {
		l.events = l.freePayloadType()
	}
	return l.describe(l.offered(), l.events, SendRecv)
}

// Accept reads the answer to Offer. The error is a *Mismatch.
func (l *Local) Accept(answer *Description) (Choice, error) {
	streams := answer.session.MediaDescriptions
	if l.line >= len(streams) || !isLiveAudio(streams[l.line]) {
		return Choice{}, &Mismatch{warnMediaType, "The answer refuses the audio stream"}
	}
	c, mismatch := answer.choose(l.line, l.Codecs)
	if mismatch != nil {
		return Choice{}, mismatch
	}
	if c.Peer.RTP.IsValid() && c.IPv6 != l.Addr.Unmap().Is6() {
		return Choice{}, &Mismatch{warnAddress, "The answer's address family is not the offer's"}
	}
	// Each end names the numbers that it wants to receive (RFC 3264 §5.1).
	if c.Peer.DTMFPayloadType != 0 {
		c.Peer.DTMFPayloadType = l.events
	}
	if c.Peer.DTMFPayloadType == c.Peer.Format.PayloadType {
		c.Peer.DTMFPayloadType = 0
	}
	for _, format := range l.offered() {
		if format.Codec == c.Peer.Format.Codec {
			l.format = format
			l.format.PacketTime = c.Peer.Format.PacketTime
		}
	}
	l.noteTaken(answer)
	return c, nil
}

func (l *Local) offered() []rtpengine.Format {
	formats := make([]rtpengine.Format, 0, len(l.Codecs))
	if l.format.PacketTime != 0 && slices.Contains(l.Codecs, l.format.Codec) {
		formats = append(formats, l.format)
	}
	for _, codec := range l.Codecs {
		next := rtpengine.Format{Codec: codec, PayloadType: profile[codec].payloadType}
		if !slices.ContainsFunc(formats, func(f rtpengine.Format) bool {
			return f.Codec == next.Codec || f.PayloadType == next.PayloadType
		}) {
			formats = append(formats, next)
		}
	}
	return formats
}

// noteTaken keeps us from giving a dynamic payload type a second meaning
// (RFC 3264 §8.3.2).
func (l *Local) noteTaken(d *Description) {
	for payloadType := range payloadTypes(d.session.MediaDescriptions[l.line]) {
		if payloadType >= firstDynamic {
			l.taken |= 1 << (payloadType - firstDynamic)
		}
	}
}

// freePayloadType returns zero when there is none.
func (l *Local) freePayloadType() uint8 {
	free := func(n uint8) bool { return l.taken&(1<<(n-firstDynamic)) == 0 }
	if free(usualEvents) {
		return usualEvents
	}
	for n := uint8(firstDynamic); n <= lastDynamic; n++ {
		if free(n) {
			return n
		}
	}
	return 0
}

func (l *Local) describe(formats []rtpengine.Format, events uint8, direction Direction) []byte {
	b := l.outline.appendSession(make([]byte, 0, 320), l.Addr)
	for i, refused := range l.outline.refused {
		if i == l.line && len(formats) > 0 {
			b = l.appendAudio(b, formats, events, direction)
		} else {
			b = append(b, refused...)
		}
	}
	return b
}

func (l *Local) appendAudio(b []byte, formats []rtpengine.Format, events uint8, direction Direction) []byte {
	b = append(appendNumber(b, "m=audio ", uint64(l.Port)), " RTP/AVP"...)
	for _, f := range formats {
		b = appendNumber(b, " ", uint64(f.PayloadType))
	}
	if events != 0 {
		b = appendNumber(b, " ", uint64(events))
	}
	b = append(b, "\r\n"...)
	for _, f := range formats {
		b = appendRTPMap(b, f.PayloadType, profile[f.Codec].encoding)
	}
	if events != 0 {
		b = appendRTPMap(b, events, profile[formats[0].Codec].events())
		b = append(appendNumber(b, "a=fmtp:", uint64(events)), " 0-15\r\n"...)
	}
	b = appendNumber(b, "a=ptime:", cmp.Or(uint64(l.format.PacketTime/time.Millisecond), usualPacketTime))
	b = append(append(b, "\r\na="...), direction.String()...)
	return append(b, "\r\n"...)
}

func appendRTPMap(b []byte, payloadType uint8, e encoding) []byte {
	b = append(appendNumber(b, "a=rtpmap:", uint64(payloadType)), ' ')
	return append(appendNumber(append(b, e.name...), "/", e.rate), "\r\n"...)
}

func appendNumber(b []byte, prefix string, n uint64) []byte {
	return strconv.AppendUint(append(b, prefix...), n, 10)
}
