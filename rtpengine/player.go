package rtpengine

import (
	"math"
	"slices"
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

	codec       Codec // of payloads
	openingMode uint8 // for AMR silence that comes before any speech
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
	position := int64(p.offset)
	if former := p.codec.amr(); former != nil {
		_, frames := former.skip(p.audio[:p.offset], math.MaxInt64)
		position = frames * frameSamples
	}
	p.payloads, p.audio, p.codec = payloads, payloads[p.segment], f.Codec
	if codec := f.Codec.amr(); codec != nil {
		p.offset, _ = codec.skip(p.audio, position/frameSamples)
		p.openingMode = codec.openingMode(payloads[p.segment:], f.Modes)
	} else {
		p.offset = int(min(position, int64(len(p.audio))))
	}
}

// readFrame returns the next AMR frame, or nil for one of silence, and reports
// whether it is the last.
func (p *player) readFrame(codec *amrCodec, segments *endedSegments) (frame []byte, ended bool) {
	if p.allowed == 0 {
		return nil, true
	}
	p.allowed = max(0, p.allowed-frameSamples)
	if p.silence > 0 {
		p.silence = max(0, p.silence-frameSamples)
	} else if rest := p.audio[p.offset:]; len(rest) > 0 {
		size := codec.frameSize(rest)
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

// read fills out with the next samples, and reports whether they are the last.
func (p *player) read(out []byte, silence byte, segments *endedSegments) (ended bool) {
	end := int(min(int64(len(out)), p.allowed))
	p.allowed -= int64(end)
	n := 0
	for n < end && !ended {
		if p.silence > 0 {
			quiet := int(min(p.silence, int64(end-n)))
			fill(out[n:n+quiet], silence)
			n += quiet
			p.silence -= int64(quiet)
		}
		copied := copy(out[n:end], p.audio[p.offset:])
		n += copied
		p.offset += copied
		if p.silence == 0 && p.offset == len(p.audio) {
			ended = p.advance(segments)
		}
	}
	fill(out[n:], silence)
	return ended || p.allowed == 0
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

func fill(b []byte, value byte) {
	for i := range b {
		b[i] = value
	}
}
