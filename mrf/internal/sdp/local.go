package sdp

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/ims-mrf/mrf/internal/codec"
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
	Codecs []rtpengine.Codec // what we may use, in the order of our offers
	// Ranked lets the order of Codecs prevail over that of the peer's offer.
	Ranked bool
	// Plays, if set, says whether our audio exists in a format.
	Plays func(rtpengine.Format) bool
	// AddressOf, if set, stands for a host name. It must not block: the unspecified address of
	// the family says that it does not know yet, and Readdress takes the result later.
	AddressOf func(Host) (netip.Addr, *Mismatch)

	peerOffer *Description     // the last that we answered
	line      int              // index of our m-line
	format    rtpengine.Format // as last agreed, with the payload type that we named
	numbers   numbering
	usesAVPF  bool // the dialog's profile, which we keep to (RFC 3264 §6.1)
}

func (l *Local) hasAgreed() bool { return l.format.PacketTime != 0 }

// Answer returns the answer to offer, of which Select made c. It accepts one
// codec and DTMF on the offered numbers, and refuses every other stream.
func (l *Local) Answer(offer *Description, c Choice) *Description {
	l.peerOffer, l.line, l.format = offer, c.Line, c.Peer.Format
	m := offer.streams()[l.line]
	l.usesAVPF = m.isAVPF()
	l.format, _ = withFMTP(l.format, m) // c has only the modes that fit the peer's bandwidth
	events, clock := eventsOf(m, l.format.Codec)
	l.numbers.noteTaken(m)
	l.numbers.adopt(l.format, events, clock)

	audio := audioLine{formats: []rtpengine.Format{l.format}, direction: c.Direction, offeredFMTP: parametersOf(m, l.format.PayloadType)}
	audio.events[clock] = events
	return l.describe(audio)
}

// CheckOffer returns a *Mismatch if Offer would have no codec to list.
func (l *Local) CheckOffer() error {
	if len(l.playable()) == 0 {
		return &Mismatch{warnFormat, "The audio does not exist in any of " + codecNames(l.Codecs)}
	}
	return nil
}

// Offer returns an offer of every codec that we can play, with the one in use first. It is
// always sendrecv, so that a peer can end its own hold (RFC 6337 §5.3).
func (l *Local) Offer() *Description {
	audio := audioLine{formats: l.offered(), direction: SendRecv}
	for _, f := range audio.formats {
		clock := eventsBeside(f.Codec)
		audio.events[clock] = l.numbers.ofEvents(clock)
	}
	return l.describe(audio)
}

// Avoid keeps our later offers off the payload types, and on the profile, of a description that
// someone else gave in this dialog.
func (l *Local) Avoid(d *Description) {
	if streams := d.streams(); l.line < len(streams) && d.Check() == nil {
		l.numbers.yieldTo(streams[l.line])
		l.usesAVPF = streams[l.line].isAVPF()
	}
}

// Accept reads the answer to Offer, and takes its first format that we can play
// (RFC 3264 §7). The error is Check's, or a *Mismatch.
func (l *Local) Accept(answer *Description) (Choice, error) {
	if err := answer.Check(); err != nil {
		return Choice{}, err
	}
	s := answer.sections()
	streams := s.streams
	if l.line >= len(streams) || !streams[l.line].isAudio() || !streams[l.line].isLive() {
		return Choice{}, &Mismatch{warnMediaType, "The answer refuses the audio stream"}
	}
	c, mismatch := l.choose(s, l.line, func(rtpengine.Format) int { return 0 })
	if mismatch != nil {
		return Choice{}, mismatch
	}
	if c.Peer.RTP.IsValid() && c.IPv6 != l.Addr.Unmap().Is6() {
		return Choice{}, &Mismatch{warnAddress, "The answer's address family is not the offer's"}
	}
	// Each end names the numbers that it wants to receive (RFC 3264 §5.1).
	agreed := c.Peer.Format
	if events, clock := eventsOf(streams[l.line], agreed.Codec); events != 0 {
		c.Peer.DTMFPayloadType = cmp.Or(l.numbers.events[clock], l.numbers.events[eventsBeside(agreed.Codec)])
	}
	if c.Peer.DTMFPayloadType == agreed.PayloadType {
		c.Peer.DTMFPayloadType = 0
	}
	for _, ours := range l.offered() {
		if isSameEncoding(ours, agreed) {
			c.Peer.Format.Modes = cmp.Or(agreed.Modes, ours.Modes) // ours binds us too (RFC 4867 §8.3.1)
			l.format = c.Peer.Format
			l.format.PayloadType = ours.PayloadType
		}
	}
	l.numbers.noteTaken(streams[l.line])
	return l.withinBandwidth(c, s), nil
}

func isSameEncoding(a, b rtpengine.Format) bool {
	return a.Codec == b.Codec && a.OctetAligned == b.OctetAligned
}

// offered lists a codec once for each layout, with no mode-set but that of the format in use.
func (l *Local) offered() []rtpengine.Format {
	var formats []rtpengine.Format
	if l.hasAgreed() {
		formats = append(formats, l.format)
	}
	add := func(next rtpengine.Format) {
		if slices.ContainsFunc(formats, func(f rtpengine.Format) bool { return isSameEncoding(f, next) || f.PayloadType == next.PayloadType }) {
			return
		}
		if next.PayloadType == codec.Dynamic {
			if next.PayloadType = l.numbers.ofFormat(next); next.PayloadType == 0 {
				return
			}
		}
		formats = append(formats, next)
	}
	for _, c := range l.playable() {
		d := codec.Of(c)
		for _, p := range d.Offers() {
			add(withParams(rtpengine.Format{Codec: c, PayloadType: d.PayloadType}, p))
		}
	}
	return formats
}
