package sdp

import (
	"fmt"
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
		switch name, value := cutParameter(parameter); name {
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
		name, value := cutParameter(parameter)
		for _, known := range [...]string{"octet-align", "crc", "robust-sorting"} {
			if name == known && value == "0" && !strings.Contains(defaults, known) {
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

// amrLayout names the parameters of which each combination has its own bit pattern (RFC 4867 §8.3.1).
func amrLayout(parameters string) string {
	var aligned, crc, sorted, interleaved bool
	for parameter := range strings.SplitSeq(parameters, ";") {
		name, value := cutParameter(parameter)
		switch set := value != "0"; name {
		case "octet-align":
			aligned = set
		case "crc":
			crc = set
		case "robust-sorting":
			sorted = set
		case "interleaving":
			interleaved = set
		}
	}
	return fmt.Sprint(aligned || crc || sorted || interleaved, crc, sorted, interleaved) // each implies alignment (§8.1)
}

func cutParameter(parameter string) (name, value string) {
	name, value, _ = strings.Cut(parameter, "=")
	return strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value)
}
