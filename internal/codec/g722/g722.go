// Package g722 is ITU-T G.722 at 64 kbit/s, in RTP by RFC 3551 §4.5.2.
package g722

import (
	"time"

	"github.com/ims-mrf/mrf/internal/codec/spec"
)

// Name is the codec's in SDP.
const Name = "G722"

// Rate is the sample rate, in Hz.
const Rate = 16000

// Codec has one octet for two samples.
var Codec = &spec.Descriptor{
	Name: Name, PayloadType: 9, SampleRate: Rate,
	ClockRate:  8000, // an error of RFC 1890, kept for compatibility
	FrameTime:  2 * time.Second / Rate,
	Silence:    [][]byte{{0xFD}}, // there is no code for zero; this is the least step in both bands
	SettleTime: 60 * time.Millisecond,
	NewEncoder: func() spec.Encoder { return &Encoder{Settle: true} },
	NewDecoder: func() spec.Decoder { return &Decoder{} },
}
