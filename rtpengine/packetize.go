package rtpengine

import (
	"time"

	"github.com/pion/rtp"
)

// talk is what a stream's AMR frames so far mean for the next.
type talk struct {
	inSpurt bool  // the last frame was speech
	hasMode bool  // speech has been sent, in a mode that is still allowed
	mode    uint8 // of the last speech
}

// reformat forgets what does not hold in the stream's next format.
func (t *talk) reformat(from, to Format) {
	if codec := to.Codec.amr(); codec == nil || to.Codec != from.Codec {
		*t = talk{}
	} else if codec.allowed(to.Modes)&(1<<t.mode) == 0 {
		t.hasMode = false
	}
}

// writePacket fills p with the packet time that begins at the given instant, and
// reports whether there is anything to send. The caller is the pacer, and holds sendMu.
func (s *Stream) writePacket(p *packet, at time.Duration) bool {
	format := &s.peer.Format
	header := rtp.Header{
		Version:        rtpVersion,
		Marker:         !s.begun || at != s.nextInstant, // RFC 3551 §4.1
		PayloadType:    format.PayloadType,
		SequenceNumber: s.sequence,
		Timestamp:      s.clock.runAt(format.Codec.clockScale(), at),
		SSRC:           s.ssrc,
	}
	s.begun, s.nextInstant = true, at+format.PacketTime

	var (
		segments endedSegments
		size     int
		ended    bool
	)
	payload := p.buffer[rtpHeaderSize:]
	if codec := format.Codec.amr(); codec != nil {
		size, ended = s.writeFrames(codec, &header, payload, &segments)
	} else {
		size = int(samples(format.PacketTime))
		ended = s.player.read(payload[:size], format.Codec.silence(), &segments)
	}

	for _, segment := range segments.index[:segments.count] {
		s.shard.events.add(s, Event{Kind: SegmentEnded, Program: s.player.program.ID, Segment: segment})
	}
	if ended {
		s.shard.events.add(s, Event{Kind: ProgramEnded, Program: s.player.program.ID})
		s.player, s.finished = nil, s.player.allowed > 0
	}
	if size == 0 {
		return false
	}
	s.sequence++
	p.stream, p.size, p.refused = s, rtpHeaderSize+size, false
	_, _ = header.MarshalTo(p.buffer[:]) // fails only on a short buffer
	return true
}

// writeFrames writes an AMR payload, and fits the header to it. NO_DATA is left
// off both ends (RFC 4867 §4.3.2), which may leave nothing.
func (s *Stream) writeFrames(codec *amrCodec, header *rtp.Header, out []byte, segments *endedSegments) (size int, ended bool) {
	format, talk := &s.peer.Format, &s.talk
	if header.Marker { // after a time of not sending
		talk.inSpurt = false
	}
	var frames [maxFramesPerPacket][]byte
	first, end := 0, 0
	for i := range int(format.PacketTime / frameTime) {
		if !ended {
			frames[i], ended = s.player.readFrame(codec, segments)
		}
		if frames[i] == nil {
			frames[i] = codec.silence[s.silenceMode()]
		}
		kind := frameType(frames[i])
		isSpeech := kind < codec.sid
		if kind != noData {
			if end == 0 {
				first, header.Marker = i, isSpeech && !talk.inSpurt // §4.1
			}
			end = i + 1
		}
		if isSpeech {
			talk.inSpurt, talk.hasMode, talk.mode = true, true, kind
		} else if kind != speechLost {
			talk.inSpurt = false
		}
	}
	if end == 0 {
		return 0, ended
	}
	header.Timestamp += uint32(first) * uint32(frameSamples) * format.Codec.clockScale()
	return codec.pack(out, frames[first:end], format.OctetAligned), ended
}

// silenceMode spares the peer a change of mode, which it may have restricted
// (RFC 4867 §8.1).
func (s *Stream) silenceMode() uint8 {
	if s.talk.hasMode {
		return s.talk.mode
	}
	return s.player.openingMode
}
