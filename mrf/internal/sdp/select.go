package sdp

import (
	"cmp"
	"slices"
	"strings"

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
	Text     string // holds no text of the peer's but a well-formed host name
}

func (m *Mismatch) Error() string { return m.Text }

const (
	warnAddress   = 301
	warnTransport = 302
	warnMediaType = 304
	warnFormat    = 305
)

// Select finds the first usable audio stream of offer and, in the offer's order,
// the first of its formats that is among codecs. The error is Check's, or a *Mismatch.
func Select(offer *Description, codecs []rtpengine.Codec) (Choice, error) {
	return (&Local{Codecs: codecs}).Select(offer)
}

// Select finds the first usable audio stream of offer, and the best of its formats that we
// can play. The codec in use is the best of all. The error is Check's, or a *Mismatch.
func (l *Local) Select(offer *Description) (Choice, error) {
	if err := offer.Check(); err != nil {
		return Choice{}, err
	}
	var closest *Mismatch
	s := offer.sections()
	for line, m := range s.streams {
		if !m.isAudio() || !m.isLive() {
			continue
		}
		choice, mismatch := l.choose(s, line, l.rank)
		if mismatch == nil {
			return l.withinBandwidth(choice, s), nil
		}
		// A plain RTP stream's fault says more than that another was not one.
		if closest == nil || closest.WarnCode == warnTransport {
			closest = mismatch
		}
	}
	return Choice{}, cmp.Or(closest, &Mismatch{warnMediaType, "No audio stream"})
}

// choose reads one live audio stream.
func (l *Local) choose(s *sections, line int, rank func(rtpengine.Format) int) (Choice, *Mismatch) {
	m := s.streams[line]
	if !m.isPlainRTP() {
		return Choice{}, &Mismatch{warnTransport, "Audio must use RTP/AVP or RTP/AVPF"}
	}
	format, mismatch := l.bestFormat(m, s.session, rank)
	if mismatch != nil {
		return Choice{}, mismatch
	}

	events, _ := eventsOf(m, format.Codec)
	return l.withAddresses(Choice{Peer: rtpengine.Peer{Format: format, DTMFPayloadType: events}, Line: line, Direction: m.direction.reverse()}, s)
}

// bestFormat returns the first of the lowest rank among the formats that we can play.
func (l *Local) bestFormat(m stream, session section, rank func(rtpengine.Format) int) (rtpengine.Format, *Mismatch) {
	var best rtpengine.Format
	var found bool
	var unplayable, unsupported string
	for payloadType, offered := range payloadTypes(m) {
		i := slices.IndexFunc(l.Codecs, func(c rtpengine.Codec) bool { return offered.is(rtpmapOf(c)) })
		if i < 0 {
			continue
		}
		format := rtpengine.Format{Codec: l.Codecs[i], PayloadType: payloadType, PacketTime: packetTime(l.Codecs[i], m.section, session)}
		format, err := withFMTP(format, m)
		if err != nil {
			unsupported = cmp.Or(unsupported, format.Codec.String()+" with "+err.Error()+" is not supported")
			continue
		}
		switch {
		case found && rank(format) >= rank(best):
		case l.plays(format):
			best, found = format, true
		case unplayable == "":
			unplayable = l.explainUnplayable(format)
		}
	}
	if !found {
		return best, &Mismatch{warnFormat, cmp.Or(unplayable, unsupported, "No common codec; supported: "+codecNames(l.Codecs))}
	}
	return best, nil
}

// rank orders the formats of an offer; lower is better.
func (l *Local) rank(f rtpengine.Format) int {
	inUse := l.hasAgreed() && f.Codec == l.format.Codec
	switch {
	case inUse && f.PayloadType == l.format.PayloadType:
		return -2
	case inUse:
		return -1
	case l.Ranked:
		return slices.Index(l.Codecs, f.Codec)
	}
	return 0
}

func (l *Local) plays(f rtpengine.Format) bool { return l.Plays == nil || l.Plays(f) }

func (l *Local) explainUnplayable(f rtpengine.Format) string {
	text := "The audio does not exist in " + f.Codec.String()
	if f.Modes != 0 {
		text += " with " + string(paramsOf(f).Modes.Append(nil))
	}
	if playable := l.playable(); len(playable) > 0 {
		text += "; available: " + codecNames(playable)
	}
	return text
}

// playable lists the codecs that we can play if the peer sets no limits.
func (l *Local) playable() []rtpengine.Codec {
	return slices.DeleteFunc(slices.Clone(l.Codecs), func(c rtpengine.Codec) bool {
		return !l.plays(rtpengine.Format{Codec: c, PacketTime: usualPacketTime})
	})
}

func codecNames(codecs []rtpengine.Codec) string {
	names := make([]string, len(codecs))
	for i, codec := range codecs {
		names[i] = codec.String()
	}
	return strings.Join(names, " ")
}
