package rtpengine

import (
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/codec"
)

// packetizer is what a stream's format, and its frames so far, mean for the next packet.
type packetizer struct {
	codec       *codec.Descriptor // nil while the stream has no valid format
	packetTime  time.Duration
	payloadType uint8
	payloadSize uint16 // of speech in the highest mode
	inTalkspurt bool   // the last frame was speech
	hasMode     bool   // speech has been sent, in a mode that is still allowed
	mode        uint8  // of the last speech
}

// setFormat forgets what does not hold in the stream's next format.
func (z *packetizer) setFormat(f Format) {
	d := codec.Of(f.Codec)
	if d != z.codec {
		*z = packetizer{codec: d}
	}
	z.packetTime, z.payloadType = f.PacketTime, f.PayloadType
	if f.check() == nil { // a peer that is nowhere need not have a format
		z.payloadSize = uint16(d.PayloadSize(f.PacketTime, f.params()))
		z.hasMode = z.hasMode && d.Allowed(f.params()).Has(int(z.mode))
	}
}

// settleTime is the silence that must follow a sound that is cut.
func (z *packetizer) settleTime() time.Duration {
	if z.codec == nil {
		return 0
	}
	return z.codec.SettleTime
}

// clockScale is the codec's clock rate as a multiple of 8 kHz.
func (z *packetizer) clockScale() uint32 { return uint32(z.codec.ClockRate) / sampleRate }

// lengthOf is how long a forwarded payload is taken to last.
func (z *packetizer) lengthOf(payload []byte) time.Duration {
	if z.codec.Framing != nil {
		return z.packetTime
	}
	return z.codec.Length(payload)
}

// writePacket writes the packet time that begins at the given instant, and returns its size,
// which is 0 if there is nothing to send. The caller is the pacer, and holds sendMu.
func (s *Stream) writePacket(packet []byte, at time.Duration) int {
	var (
		header rtp.Header
		size   int
	)
	switch {
	case at < s.nextInstant: // forwarded audio has this time
	case s.player != nil:
		size = s.writeStored(&header, packet[rtpHeaderSize:], at)
	default:
		size = s.writeLive(&header, packet[rtpHeaderSize:], at)
	}
	if size == 0 {
		return 0
	}
	s.sequence++
	_, _ = header.MarshalTo(packet) // fails only on a short buffer
	return rtpHeaderSize + size
}

// fillHeader begins a packet whose audio has that instant and length.
func (s *Stream) fillHeader(header *rtp.Header, at, length time.Duration) {
	header.Version = rtpVersion
	header.Marker = !s.begun || at != s.nextInstant // RFC 3551 §4.1
	header.PayloadType = s.packetizer.payloadType
	header.SequenceNumber = s.sequence
	header.Timestamp = s.clock.runAt(s.packetizer.clockScale(), at)
	header.SSRC = s.ssrc
	s.begun, s.nextInstant = true, at+length
}

// writeLive writes a payload from the Source, and returns its size.
func (s *Stream) writeLive(header *rtp.Header, payload []byte, at time.Duration) int {
	frames, length := s.readSource(at)
	if len(frames) == 0 {
		return 0
	}
	s.fillHeader(header, at, length)
	if s.packetizer.codec.Framing == nil {
		return copy(payload, frames)
	}
	return s.packetizer.pack(payload, header, frames, s.peer.Format.params())
}

// writeStored writes a payload from the Program, and returns its size.
func (s *Stream) writeStored(header *rtp.Header, payload []byte, at time.Duration) int {
	if s.player.isWaitingToBegin() {
		return 0
	}
	z := &s.packetizer
	s.fillHeader(header, at, z.packetTime)
	var (
		report packetReport
		size   int
		ended  bool
	)
	if z.codec.Framing == nil { // the stored bytes are the payload
		size = int(z.payloadSize)
		ended = s.player.read(payload[:size], samples(z.packetTime), &report)
	} else {
		var frames []byte
		frames, ended = z.gather(s.shard.frames[:0], s.player, z.packetTime, &report)
		size = z.pack(payload, header, frames, s.peer.Format.params())
	}

	for _, segment := range report.index[:report.count] {
		s.shard.events.add(s, Event{Kind: SegmentEnded, Program: s.player.program.ID, Segment: segment})
	}
	if report.underrun {
		s.shard.counters.underruns.Add(1)
	}
	if ended {
		failed := s.player.next == noPages
		s.shard.events.add(s, Event{Kind: ProgramEnded, Program: s.player.program.ID, Failed: failed})
		s.player, s.finished = nil, s.player.allowed > 0 && !failed
	}
	return size
}

// gather appends a packet time of stored frames, and reports whether they are the program's last.
// Silence spares the peer a change of mode, which it may have restricted (RFC 4867 §8.1).
func (z *packetizer) gather(frames []byte, from *player, length time.Duration, report *packetReport) (_ []byte, ended bool) {
	for ; length > 0; length -= z.codec.FrameTime {
		var stored []byte
		if !ended {
			stored, ended = from.readFrame(report)
		}
		if stored == nil {
			if !z.hasMode {
				z.mode = from.openingMode
			}
			stored = z.codec.Silence[z.mode]
		}
		if frame := z.codec.Framing.FirstFrame(stored); frame.Kind == codec.Speech {
			z.hasMode, z.mode = true, frame.Mode
		}
		frames = append(frames, stored...)
	}
	return frames, ended
}

// pack writes whole stored frames as a payload, and fits the header to it. NoData is left off
// both ends (RFC 4867 §4.3.2), which may leave nothing.
func (z *packetizer) pack(payload []byte, header *rtp.Header, frames []byte, p codec.Params) int {
	if header.Marker { // after a time of not sending
		z.inTalkspurt = false
	}
	start, end := 0, 0
	for next := 0; next < len(frames); {
		frame := z.codec.FirstFrame(frames[next:])
		next += frame.Size
		switch {
		case frame.Kind != codec.NoData:
			if end == 0 {
				header.Marker = frame.Kind == codec.Speech && !z.inTalkspurt // §4.1
			}
			end = next
		case end == 0:
			start = next
			header.Timestamp += uint32(z.codec.FrameTime * time.Duration(z.codec.ClockRate) / time.Second)
		}
		if frame.Kind != codec.Lost {
			z.inTalkspurt = frame.Kind == codec.Speech
		}
	}
	if end == 0 {
		return 0
	}
	return z.codec.Pack(payload, frames[start:end], p)
}
