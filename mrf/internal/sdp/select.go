package sdp

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/ims-mrf/mrf/rtpengine"
)

// Choice is the audio stream that an offer or answer gives us.
type Choice struct {
	Peer rtpengine.Peer
	Line int // index of the m-line
	// Private is the address in the c= line of a peer behind a NAT. Peer has the NAT's.
	Private netip.Addr
	// IPv6 is the family of the peer's c= line. It is known even when that
	// line says to send nowhere, and Peer has no address.
	IPv6      bool
	Direction Direction // ours
	// NeighborModes says that the peer takes a change of mode only to the next one (RFC 4867 §8.1).
	NeighborModes bool
}

// Mismatch says why a description has no stream that we can use.
type Mismatch struct {
	WarnCode int    // for a Warning header (RFC 3261 §20.43)
	Text     string // holds no text of the peer's but a well-formed host name
}

func (m *Mismatch) Error() string { return m.Text }

const (
	warnAddress   = 301
	warnTransport = 302
	warnMediaType = 304
	warnFormat    = 305
	warnAttribute = 306
)

// Select finds the first usable audio stream of offer and, in the offer's order,
// the first of its formats that is among codecs. The error is Check's, or a *Mismatch.
func Select(offer *Description, codecs []rtpengine.Codec) (Choice, error) {
	return (&Local{Codecs: codecs}).Select(offer)
}

// Select finds the first usable audio stream of offer, or the first secure one if there is any,
// and the best of its formats. It changes nothing. The error is Check's, or a *Mismatch.
func (l *Local) Select(offer *Description) (Choice, error) {
	if err := offer.Check(); err != nil {
		return Choice{}, err
	}
	var plain Choice
	var closest *Mismatch
	s := offer.sections()
	for line, m := range s.streams {
		if !m.isAudio() || !m.isLive() || plain.isMade() && !m.hasAttribute("crypto") {
			continue
		}
		switch choice, mismatch := l.choose(s, line); {
		case mismatch == nil && choice.Peer.SRTP != nil:
			return choice, nil
		case mismatch == nil:
			plain = cmp.Or(plain, choice)
		case closest == nil || closest.WarnCode == warnTransport: // any other fault says more
			closest = mismatch
		}
	}
	if plain.isMade() {
		return plain, nil
	}
	return Choice{}, cmp.Or(closest, &Mismatch{warnMediaType, "No audio stream"})
}

func (c Choice) isMade() bool { return c.Peer.Format.PacketTime != 0 }

// Formats lists, best first, all that we could send on the stream of offer of which Select made c.
func (l *Local) Formats(offer *Description, c Choice) []rtpengine.Format {
	s := offer.sections()
	formats, _ := l.rankedFormats(nil, s, c.Line)
	for i, f := range formats {
		formats[i] = l.withinBandwidth(l.withPreferredModes(f), c, s)
	}
	return formats
}

// choose reads one live audio stream of an offer.
func (l *Local) choose(s *sections, line int) (Choice, *Mismatch) {
	m := s.streams[line]
	keys, mismatch := l.keysForOffer(m)
	if mismatch != nil {
		return Choice{}, mismatch
	}
	var buffer formatBuffer
	formats, mismatch := l.rankedFormats(buffer[:0], s, line)
	if mismatch != nil {
		return Choice{}, mismatch
	}
	format := l.withPreferredModes(formats[0])
	events, clock := eventsOf(m, format.Codec)
	c := Choice{Peer: rtpengine.Peer{Format: format, DTMFPayloadType: events, SRTP: keys.srtp()}, Line: line, Direction: l.Limit.within(m.direction)}
	c.Peer.Multiplexed = l.Multiplexes && canMultiplex(m, c.Peer)
	if c, mismatch = l.withAddresses(c, s); mismatch != nil {
		return Choice{}, mismatch
	}
	c.Peer.Format = l.withinBandwidth(format, c, s)
	c.Peer.Payloads = l.payloads(m, c.Peer, events, clock, format)
	c.NeighborModes = asksNeighborModes(m, format)
	return c, nil
}

// rankedFormats is usableFormats, best first. Among equals the offer's order counts.
func (l *Local) rankedFormats(formats []rtpengine.Format, s *sections, line int) ([]rtpengine.Format, *Mismatch) {
	formats, mismatch := l.usableFormats(formats, s.streams[line], s.session)
	slices.SortStableFunc(formats, func(a, b rtpengine.Format) int {
		return cmp.Or(l.rankByUse(a)-l.rankByUse(b), l.rankByPreference(a)-l.rankByPreference(b), l.rankByCodec(a)-l.rankByCodec(b))
	})
	return formats, mismatch
}

// Of two ranks, the lower is the better.

func (l *Local) rankByUse(f rtpengine.Format) int {
	switch {
	case !l.hasAgreed() || f.Codec != l.format.Codec:
		return 2
	case f.PayloadType != l.format.PayloadType:
		return 1
	}
	return 0
}

// rankByPreference puts another layout of a preferred codec after all that are preferred as they are.
func (l *Local) rankByPreference(f rtpengine.Format) int {
	if i := indexOfEncoding(l.Preferred, f); i >= 0 {
		return i
	}
	if i := l.indexOfPreferred(f.Codec); i >= 0 {
		return len(l.Preferred) + i
	}
	return 2 * len(l.Preferred)
}

func (l *Local) rankByCodec(f rtpengine.Format) int {
	if !l.Ranked {
		return 0
	}
	return slices.Index(l.Codecs, f.Codec)
}

func (l *Local) indexOfPreferred(c rtpengine.Codec) int {
	return slices.IndexFunc(l.Preferred, func(f rtpengine.Format) bool { return f.Codec == c })
}

// withPreferredModes adds a mode-set, which an answer may do if the offer has none (RFC 4867 §8.3.1).
func (l *Local) withPreferredModes(f rtpengine.Format) rtpengine.Format {
	if rank := l.rankByPreference(f); f.Modes == 0 && rank < 2*len(l.Preferred) {
		narrowed := f
		if narrowed.Modes = l.Preferred[rank%len(l.Preferred)].Modes; l.plays(narrowed) {
			return narrowed
		}
	}
	return f
}
