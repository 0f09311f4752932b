package sdp

import (
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/rtpengine"
)

// encoding is what an rtpmap attribute binds to a payload type.
type encoding struct {
	name string
	rate uint64
}

func (e encoding) is(other encoding) bool {
	return e.rate == other.rate && strings.EqualFold(e.name, other.name)
}

// eventEncodings are those of DTMF, one for each clock that our codecs have (RFC 4733 §2.1).
var eventEncodings = [...]encoding{{"telephone-event", 8000}, {"telephone-event", 16000}}

// eventsBeside returns the index in eventEncodings of the one with the codec's clock.
func eventsBeside(c rtpengine.Codec) int {
	return slices.IndexFunc(eventEncodings[:], func(e encoding) bool { return e.rate == rtpmapOf(c).rate })
}

func rtpmapOf(c rtpengine.Codec) encoding {
	d := codec.Of(c)
	return encoding{d.Name, uint64(d.ClockRate)}
}

func paramsOf(f rtpengine.Format) codec.Params {
	return codec.Params{OctetAligned: f.OctetAligned, Modes: codec.ModeSet(f.Modes)}
}

func withParams(f rtpengine.Format, p codec.Params) rtpengine.Format {
	f.OctetAligned, f.Modes = p.OctetAligned, uint16(p.Modes)
	return f
}

// withFMTP gives f the parameters that m has for its payload type. The error names one for
// which the payload type must be dropped.
func withFMTP(f rtpengine.Format, m stream) (rtpengine.Format, error) {
	p, err := codec.Of(f.Codec).ParseFMTP(parametersOf(m, f.PayloadType))
	return withParams(f, p), err
}

// parametersOf returns the text of a payload type's fmtp attribute.
func parametersOf(m stream, payloadType uint8) string {
	format := strconv.Itoa(int(payloadType))
	for value := range m.attributes("fmtp") {
		if number, parameters := cutField(value); number == format {
			return parameters
		}
	}
	return ""
}

// payloadTypes yields the formats of an RTP/AVP audio stream, in its order of preference.
func payloadTypes(m stream) iter.Seq2[uint8, encoding] {
	return func(yield func(uint8, encoding) bool) {
		if !m.isAudio() || !m.isPlainRTP() {
			return
		}
		var seen [128]bool // keeps the work linear in the size of the body
		for format := range strings.FieldsSeq(m.formats) {
			number, err := strconv.ParseUint(format, 10, 7)
			if err != nil || seen[number] {
				continue
			}
			seen[number] = true
			if !yield(uint8(number), encodingOf(m, format, uint8(number))) {
				return
			}
		}
	}
}

// encodingOf returns the zero encoding for what is unknown or not mono.
func encodingOf(m stream, format string, payloadType uint8) encoding {
	for value := range m.attributes("rtpmap") {
		number, value := cutField(value)
		if number != format {
			continue
		}
		name, value, _ := strings.Cut(value, "/")
		clock, channels, _ := strings.Cut(value, "/")
		rate, err := strconv.ParseUint(clock, 10, 32)
		if err != nil || channels != "" && channels != "1" {
			return encoding{}
		}
		return encoding{name, rate}
	}
	for c := range rtpengine.Codec(codec.Count) {
		if codec.Of(c).PayloadType == payloadType {
			return rtpmapOf(c)
		}
	}
	return encoding{}
}

// eventsOf returns the payload type of DTMF beside c, or zero, and its index in
// eventEncodings. Beside a wideband codec some phones offer only the other clock, and a key
// reads the same in either.
func eventsOf(m stream, c rtpengine.Codec) (payloadType uint8, clock int) {
	wideband := codec.Of(c).SampleRate > 8000
	for number, offered := range payloadTypes(m) {
		switch i := slices.IndexFunc(eventEncodings[:], offered.is); {
		case i == eventsBeside(c):
			return number, i
		case i >= 0 && wideband && payloadType == 0:
			payloadType, clock = number, i
		}
	}
	return payloadType, clock
}

const usualPacketTime = 20 * time.Millisecond

// packetTime returns the longest packet time of ours that is within what the
// peer asks for, or else our shortest.
func packetTime(c rtpengine.Codec, media, session section) time.Duration {
	duration := func(name string, otherwise time.Duration) time.Duration {
		for _, level := range [...]section{media, session} {
			for value := range level.attributes(name) {
				whole, _, _ := strings.Cut(value, ".")
				if n, err := strconv.ParseUint(whole, 10, 32); err == nil && n > 0 {
					return time.Duration(n) * time.Millisecond
				}
			}
		}
		return otherwise
	}
	return codec.Of(c).PacketTime(min(duration("ptime", usualPacketTime), duration("maxptime", codec.MaxPacketTime)))
}
