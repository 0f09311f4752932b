package sdp

import (
	"iter"
	"slices"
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

// eventEncodings are those of DTMF, one for each clock that our codecs have (RFC 4733 §2.1).
var eventEncodings = [...]encoding{{"telephone-event", 8000}, {"telephone-event", 16000}}

// eventsBeside returns the index in eventEncodings of the one with the codec's clock.
func eventsBeside(codec rtpengine.Codec) int {
	if codec == rtpengine.AMRWB {
		return 1
	}
	return 0
}

// dynamic stands for the payload type of a codec that has no static one.
const dynamic = 0xFF

// profile gives each codec's encoding and static payload type (RFC 3551 §6).
var profile = [...]struct {
	encoding
	payloadType uint8
}{
	rtpengine.PCMU:  {encoding{"PCMU", 8000}, 0},
	rtpengine.PCMA:  {encoding{"PCMA", 8000}, 8},
	rtpengine.G722:  {encoding{"G722", 8000}, 9}, // not its sampling rate: §4.5.2
	rtpengine.AMR:   {encoding{"AMR", 8000}, dynamic},
	rtpengine.AMRWB: {encoding{"AMR-WB", 16000}, dynamic},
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

// eventsOf returns the payload type of DTMF beside codec, or zero, and its index in
// eventEncodings. Beside a wideband codec some phones offer only the other clock, and a key
// reads the same in either.
func eventsOf(m *pion.MediaDescription, codec rtpengine.Codec) (payloadType uint8, clock int) {
	wideband := codec == rtpengine.G722 || codec == rtpengine.AMRWB
	for number, offered := range payloadTypes(m) {
		switch i := slices.IndexFunc(eventEncodings[:], offered.is); {
		case i == eventsBeside(codec):
			return number, i
		case i >= 0 && wideband && payloadType == 0:
			payloadType, clock = number, i
		}
	}
	return payloadType, clock
}

// Packet times in milliseconds.
const (
	usualPacketTime = 20
	packetTimeStep  = 10
	maxPacketTime   = 60
)

// packetTime returns the longest packet time of ours that is within what the
// peer asks for, or else our shortest.
func packetTime(codec rtpengine.Codec, media, session []pion.Attribute) time.Duration {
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
	step := uint64(packetTimeStep)
	if isAMR(codec) {
		step = amrFrameTime
	}
	return time.Duration(max(ms-ms%step, step)) * time.Millisecond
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
