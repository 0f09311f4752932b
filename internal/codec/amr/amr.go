// Package amr is AMR and AMR-WB, in RTP and in files by RFC 4867. Frames are stored as in §5.3.
package amr

import (
	"fmt"
	"time"

	"github.com/ims-mrf/mrf/internal/codec/spec"
)

// The names in SDP.
const (
	NarrowbandName = "AMR"
	WidebandName   = "AMR-WB"
)

// The codecs.
var (
	Narrowband = describe(NarrowbandName, 8000, &narrowband, narrowbandSilence)
	Wideband   = describe(WidebandName, 16000, &wideband, widebandSilence)
)

const frameTime = 20 * time.Millisecond

func describe(name string, rate int, f *framing, silence [][]byte) *spec.Descriptor {
	return &spec.Descriptor{
		Name: name, PayloadType: spec.Dynamic, ClockRate: rate, SampleRate: rate,
		FrameTime: frameTime, Silence: silence, SettleTime: 3 * frameTime,
		Framing: f, FMTP: fmtp{modes: int(f.sid)}, MTSI: true,
	}
}

// Frame types, §4.3.2. Those of speech are the modes.
const (
	speechLost = 14 // AMR-WB only
	noData     = 15
)

// framing is what sets the frames of AMR and AMR-WB apart (3GPP TS 26.101, TS 26.201).
type framing struct {
	sid       uint8   // the frame type of comfort noise, which follows the modes
	types     uint16  // bit n is set if frame type n may be sent
	frameBits [16]int // by frame type
}

var (
	narrowband = framing{
		sid:       8,
		types:     1<<9 - 1 | 1<<noData,
		frameBits: [16]int{95, 103, 118, 134, 148, 159, 204, 244, 39},
	}
	wideband = framing{
		sid:       9,
		types:     1<<10 - 1 | 1<<speechLost | 1<<noData,
		frameBits: [16]int{132, 177, 253, 285, 317, 365, 397, 461, 477, 40},
	}
)

// frameType reads a stored frame's header.
func frameType(header byte) uint8 { return header >> 3 & 0xF }

func (f *framing) allows(frameType uint8) bool { return f.types&(1<<frameType) != 0 }

// storedSize is that of a frame with this header.
func (f *framing) storedSize(header byte) int { return 1 + octets(f.frameBits[frameType(header)]) }

func octets(bits int) int { return (bits + 7) / 8 }

func (f *framing) FirstFrame(audio []byte) spec.Frame {
	frame := spec.Frame{Size: f.storedSize(audio[0]), Kind: spec.ComfortNoise}
	switch t := frameType(audio[0]); {
	case t < f.sid:
		frame.Kind, frame.Mode = spec.Speech, t
	case t == speechLost:
		frame.Kind = spec.Lost
	case t == noData:
		frame.Kind = spec.NoData
	}
	return frame
}

func (f *framing) Scan(audio []byte) (spec.ModeSet, error) {
	var used spec.ModeSet
	for n := 0; len(audio) > 0; n++ {
		t, size := frameType(audio[0]), f.storedSize(audio[0])
		switch {
		case !f.allows(t):
			return 0, frameTypeError{frame: n, frameType: t}
		case size > len(audio):
			return 0, spec.CutShortError{Frame: n, Have: len(audio), Want: size}
		case t < f.sid:
			used |= 1 << t
		}
		audio = audio[size:]
	}
	return used, nil
}

type frameTypeError struct {
	frame     int // counted from 0
	frameType uint8
}

func (e frameTypeError) Error() string {
	return fmt.Sprintf("frame %d has the unusable type %d", e.frame, e.frameType)
}
