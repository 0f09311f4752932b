package rtpengine

import (
	"math"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
)

// player is a position in a Program, counted in samples at 8 kHz whatever the codec.
type player struct {
	// All that most packets need, together for the cache's sake.
	audio   []byte // of the segment that plays
	offset  int    // into it
	silence int64  // owed before it goes on
	allowed int64  // left before the Limit

	program  Program
	payloads [][]byte // a segment each, in the stream's present format
	passes   int      // of the list, completed
	segment  int      // the one that plays
	plays    int      // of that segment, completed

	codec       *codec.Descriptor // of payloads
	openingMode uint8             // for silence that comes before any speech
}

// endedSegments lists the segments that end within one packet. Only those
// shorter than a few milliseconds can overfill it, and so go unreported.
type endedSegments struct {
	index [maxEventsPerPacket - 1]int
	count int
}

func newPlayer(program Program) *player {
	program.Segments = slices.Clone(program.Segments)
	p := &player{program: program, silence: samples(program.Segments[0].Pause), allowed: math.MaxInt64}
	if program.Limit > 0 {
		p.allowed = samples(program.Limit)
	}
	return p
}

// setPayloads keeps the position in time.
func (p *player) setPayloads(payloads [][]byte, f Format) {
	var position time.Duration
	if p.offset > 0 {
		position = p.codec.Length(p.audio[:p.offset])
	}
	p.payloads, p.audio, p.codec = payloads, payloads[p.segment], codec.Of(f.Codec)
	p.offset = p.codec.Offset(p.audio, position)
	p.openingMode = openingMode(p.codec, payloads[p.segment:], f.params())
}

// openingMode returns the mode of the first speech, or else the highest allowed.
func openingMode(d *codec.Descriptor, payloads [][]byte, params codec.Params) uint8 {
	for _, audio := range payloads {
		for i := 0; i < len(audio); {
			frame := d.FirstFrame(audio[i:])
			if frame.Kind == codec.Speech {
				return frame.Mode
			}
			i += frame.Size
		}
	}
	return uint8(d.Allowed(params).Highest())
}

// readFrame returns the next stored frame, or nil for one of silence, and reports
// whether it is the last.
func (p *player) readFrame(segments *endedSegments) (frame []byte, ended bool) {
	if p.allowed == 0 {
		return nil, true
	}
	frameSamples := samples(p.codec.FrameTime)
	p.allowed = max(0, p.allowed-frameSamples)
	if p.silence > 0 {
		p.silence = max(0, p.silence-frameSamples)
	} else if rest := p.audio[p.offset:]; len(rest) > 0 {
		size := p.codec.FirstFrame(rest).Size
		if size <= len(rest) { // it is, unless the Audio changed its bytes
			frame = rest[:size]
		}
		p.offset += min(size, len(rest))
	}
	if p.silence == 0 && p.offset == len(p.audio) {
		ended = p.advance(segments)
	}
	return frame, ended || p.allowed == 0
}

// read fills out with frames of one size that last so many samples, and reports whether
// they are the last.
func (p *player) read(out []byte, length int64, segments *endedSegments) (ended bool) {
	end := len(out)
	if p.allowed < length {
		end = p.sizeOf(p.allowed)
	}
	p.allowed = max(0, p.allowed-length)
	n := 0
	for n < end && !ended {
		if p.silence > 0 {
			quiet := out[n:min(n+p.sizeOf(min(p.silence, length)), end)]
			fill(quiet, p.codec.Silence[0])
			n += len(quiet)
			p.silence = max(0, p.silence-samples(p.codec.Length(quiet)))
		}
		copied := copy(out[n:end], p.audio[p.offset:])
		n += copied
		p.offset += copied
		if p.silence == 0 && p.offset == len(p.audio) {
			ended = p.advance(segments)
		}
	}
	if n < len(out) {
		fill(out[n:], p.codec.Silence[0])
	}
	return ended || p.allowed == 0
}

// sizeOf returns the size of the frames that hold so many samples.
func (p *player) sizeOf(samples int64) int {
	return p.codec.StoredSize(time.Duration(samples)*sampleTime, 0)
}

// advance moves on from the end of one play, and reports whether none is left.
func (p *player) advance(segments *endedSegments) (ended bool) {
	p.offset = 0
	p.plays++
	if s := &p.program.Segments[p.segment]; s.Audio != nil && playsAgain(s.Repeat, p.plays) {
		p.silence = samples(s.Gap)
		return false
	}
	if segments.count < len(segments.index) {
		segments.index[segments.count] = p.segment
		segments.count++
	}
	p.plays = 0
	if p.segment++; p.segment == len(p.program.Segments) {
		p.segment = 0
		if p.passes++; !playsAgain(p.program.Repeat, p.passes) {
			return true
		}
		p.silence = samples(p.program.Gap)
	}
	p.audio = p.payloads[p.segment]
	p.silence += samples(p.program.Segments[p.segment].Pause)
	return false
}

func playsAgain(repeat, played int) bool { return repeat == Forever || played < repeat }

// fill repeats a frame throughout b.
func fill(b, frame []byte) {
	for n := copy(b, frame); n < len(b); {
		n += copy(b[n:], b[:n])
	}
}
