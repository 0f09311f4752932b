package sdp

import (
	"math/bits"
	"strconv"
	"strings"

	pion "github.com/pion/sdp/v3"

	"github.com/ims-mrf/mrf/rtpengine"
)

const amrFrameTime = 20 // milliseconds

// speechBits is the size of a frame in each mode (3GPP TS 26.101, TS 26.201).
var speechBits = map[rtpengine.Codec][]uint64{
	rtpengine.AMR:   {95, 103, 118, 134, 148, 159, 204, 244},
	rtpengine.AMRWB: {132, 177, 253, 285, 317, 365, 397, 461, 477},
}

func isAMR(codec rtpengine.Codec) bool { return codec == rtpengine.AMR || codec == rtpengine.AMRWB }

// parametersOf returns the text of a payload type's fmtp attribute.
func parametersOf(m *pion.MediaDescription, payloadType uint8) string {
	format := strconv.Itoa(int(payloadType))
	for value := range attributes(m.Attributes, "fmtp") {
		if number, parameters := cutField(value); number == format {
			return parameters
		}
	}
	return ""
}

// readAMRParameters sets the layout and modes of f, and names a parameter, if any, for which
// the payload type must be dropped. The rest are declarative or unknown (RFC 4867 §8.3.1).
func readAMRParameters(f *rtpengine.Format, parameters string) (fault string) {
	for parameter := range strings.SplitSeq(parameters, ";") {
		name, value, _ := strings.Cut(parameter, "=")
		name, value = strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value)
		switch name {
		case "octet-align":
			f.OctetAligned = value != "0"
		case "crc", "robust-sorting", "interleaving":
			if value != "0" {
				fault = name
			}
		case "channels":
			if value != "1" {
				fault = "several channels"
			}
		case "mode-set":
			for text := range strings.SplitSeq(value, ",") {
				mode, err := strconv.ParseUint(strings.TrimSpace(text), 10, 8)
				if err != nil || int(mode) >= len(speechBits[f.Codec]) {
					fault = "an unknown mode"
					break
				}
				f.Modes |= 1 << mode
			}
		}
	}
	return fault
}

// spelledOutDefaults returns the layout parameters that an offer gives as 0, which the answer
// must repeat like any other value (RFC 4867 §8.3.1).
func spelledOutDefaults(parameters string) (defaults string) {
	for parameter := range strings.SplitSeq(parameters, ";") {
		name, value, _ := strings.Cut(parameter, "=")
		for _, known := range [...]string{"octet-align", "crc", "robust-sorting"} {
			if strings.EqualFold(strings.TrimSpace(name), known) && strings.TrimSpace(value) == "0" && !strings.Contains(defaults, known) {
				defaults += known + "=0;"
			}
		}
	}
	return defaults
}

// appendAMRParameters echoes the layout and modes. A prompt keeps to one mode, which suits a
// gateway that needs mode-change-period=2; and no frame is sent twice.
func appendAMRParameters(b []byte, f rtpengine.Format, defaults string) []byte {
	b = append(appendNumber(b, "a=fmtp:", uint64(f.PayloadType)), ' ')
	if f.OctetAligned {
		b = append(b, "octet-align=1;"...)
		defaults = strings.Replace(defaults, "octet-align=0;", "", 1) // an offer that says both
	}
	b = append(b, defaults...)
	if f.Modes != 0 {
		b = append(appendModeSet(b, f.Modes), ';')
	}
	return append(b, "mode-change-capability=2;max-red=0\r\n"...)
}

func appendModeSet(b []byte, modes uint16) []byte {
	for prefix := "mode-set="; modes != 0; prefix, modes = ",", modes&(modes-1) {
		b = appendNumber(b, prefix, uint64(bits.TrailingZeros16(modes)))
	}
	return b
}

// amrPayloadSize is that of one frame in the highest mode allowed (RFC 4867 §4.3, §4.4).
func amrPayloadSize(f rtpengine.Format) uint64 {
	sizes := speechBits[f.Codec]
	if f.Modes != 0 {
		sizes = sizes[:bits.Len16(f.Modes)]
	}
	headerBits := uint64(10)
	if f.OctetAligned {
		headerBits = 16
	}
	return (headerBits + sizes[len(sizes)-1] + 7) / 8
}
