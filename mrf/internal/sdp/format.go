package sdp

import (
	"iter"
	"strconv"
	"strings"
	"time"

	pion "github.com/pion/sdp/v3"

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

// events returns the encoding of DTMF beside e, whose clock it shares
// (RFC 4733 §2.1).
func (e encoding) events() encoding { return encoding{"telephone-event", e.rate} }

// profile gives each codec's encoding and static payload type (RFC 3551 §6).
var profile = [...]struct {
	encoding
	payloadType uint8
}{
	rtpengine.PCMU: {encoding{"PCMU", 8000}, 0},
	rtpengine.PCMA: {encoding{"PCMA", 8000}, 8},
}

// payloadTypes yields the formats of one m-line, in its order of preference.
// The look-ups of pion/sdp mix up the formats of all m-lines.
func payloadTypes(m *pion.MediaDescription) iter.Seq2[uint8, encoding] {
	return func(yield func(uint8, encoding) bool) {
		var seen [128]bool // keeps the work linear in the size of the body
		for _, format := range m.MediaName.Formats {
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
func encodingOf(m *pion.MediaDescription, format string, payloadType uint8) encoding {
	for value := range attributes(m.Attributes, "rtpmap") {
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
	for _, static := range profile {
		if static.payloadType == payloadType {
			return static.encoding
		}
	}
	return encoding{}
}

func firstCodec(m *pion.MediaDescription, codecs []rtpengine.Codec) (rtpengine.Format, bool) {
	for payloadType, offered := range payloadTypes(m) {
		for _, codec := range codecs {
			if offered.is(profile[codec].encoding) {
				return rtpengine.Format{Codec: codec, PayloadType: payloadType}, true
			}
		}
	}
	return rtpengine.Format{}, false
}

// eventPayloadType returns that of DTMF beside codec, or zero.
func eventPayloadType(m *pion.MediaDescription, codec rtpengine.Codec) uint8 {
	for payloadType, offered := range payloadTypes(m) {
		if offered.is(profile[codec].events()) {
			return payloadType
		}
	}
	return 0
}

// Packet times in milliseconds.
const (
	usualPacketTime = 20
	packetTimeStep  = 10
	maxPacketTime   = 60
)

// packetTime returns the longest packet time of ours that is within what the
// peer asks for, or else our shortest.
func packetTime(media, session []pion.Attribute) time.Duration {
	milliseconds := func(name string, otherwise uint64) uint64 {
		for _, level := range [...][]pion.Attribute{media, session} {
			for value := range attributes(level, name) {
				whole, _, _ := strings.Cut(value, ".")
				if n, err := strconv.ParseUint(whole, 10, 32); err == nil && n > 0 {
					return n
				}
			}
		}
		return otherwise
	}
	ms := min(milliseconds("ptime", usualPacketTime), milliseconds("maxptime", maxPacketTime), maxPacketTime)
	return time.Duration(max(ms-ms%packetTimeStep, packetTimeStep)) * time.Millisecond
}

// attributes yields the value of each attribute of that name.
func attributes(list []pion.Attribute, name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, a := range list {
			if strings.EqualFold(a.Key, name) && !yield(strings.TrimSpace(a.Value)) {
				return
			}
		}
	}
}
