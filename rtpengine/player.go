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
	audio   []byte // of the segment that plays, or the present page of that
	offset  int    // into it
	silence int64  // owed before it goes on
	allowed int64  // left before the Limit

	program Program
	sounds  sounds // in the stream's present format
	passes  int    // of the list, completed
	segment int    // the one that plays
	plays   int    // of that segment, completed

	codec               *codec.Descriptor // of sounds
	pageStart, resumeAt time.Duration     // in the segment: of audio, and of the last change of format
	next                pageState
	openingMode         uint8  // for silence that comes before any speech
	modes               uint16 // of sounds
}

// position is a place in a Program.
type position struct {
	segment int
	at      time.Duration
}

// packetReport is what a player met within one packet.
type packetReport struct {
	// The segments that ended. Only those shorter than a few milliseconds can overfill it, and so go unreported.
	index [maxEventsPerPacket - 1]int
	count int
	// underrun says that silence stood in for a page.
	underrun bool
}

func newPlayer(program Program) *player {
	program.Segments = slices.Clone(program.Segments)
	p := &player{program: program, silence: samples(program.Segments[0].Pause), allowed: math.MaxInt64}
	if program.Limit > 0 {
		p.allowed = samples(program.Limit)
	}
	return p
}

func (p *player) position() position {
	at := p.pageStart
	if p.offset > 0 {
		at += p.codec.Length(p.audio[:p.offset])
	}
	return position{p.segment, max(at, p.resumeAt)}
}

// isPagedIn reports whether it has pages, which serve that format too.
func (p *player) isPagedIn(f Format) bool {
	return p.codec == codec.Of(f.Codec) && p.modes == f.Modes && p.sounds.pages != nil
}

// setSounds keeps the position in time.
func (p *player) setSounds(sounds sounds, f Format) {
	isWaiting, at := p.codec == nil || p.next == firstPage, p.position().at
	p.sounds.close()
	p.sounds, p.codec, p.modes = sounds, codec.Of(f.Codec), f.Modes
	p.beginSegment()
	p.offset, p.resumeAt = p.codec.Offset(p.audio, at), at
	if p.next == morePages && isWaiting {
		p.next = firstPage
	}
	p.openingMode = uint8(p.codec.Allowed(f.params()).Highest())
	for _, audio := range slices.Backward(sounds.whole[p.segment:]) {
		p.openingMode = firstMode(p.codec, audio, p.openingMode)
	}
}

func (p *player) beginSegment() {
	p.audio, p.offset, p.next, p.pageStart, p.resumeAt = p.sounds.whole[p.segment], 0, lastPage, 0, 0
	if p.sounds.pagesOf(p.segment) != nil {
		p.next = morePages
	}
}

// firstMode returns the mode of the first speech, if there is any.
func firstMode(d *codec.Descriptor, audio []byte, otherwise uint8) uint8 {
	for i := 0; i < len(audio); {
		frame := d.FirstFrame(audio[i:])
		if frame.Kind == codec.Speech {
			return frame.Mode
		}
		i += frame.Size
	}
	return otherwise
}

// readFrame returns the next stored frame, or nil for one of silence, and reports
// whether it is the last.
func (p *player) readFrame(report *packetReport) (frame []byte, ended bool) {
	if p.allowed == 0 {
		return nil, true
	}
	frameSamples := samples(p.codec.FrameTime)
	p.allowed = max(0, p.allowed-frameSamples)
	if p.silence > 0 {
		p.silence = max(0, p.silence-frameSamples)
	} else if !p.turnPage() {
		report.underrun = true
	} else if rest := p.audio[p.offset:]; len(rest) > 0 {
		size := p.codec.FirstFrame(rest).Size
		if size <= len(rest) { // it is, unless the Audio changed its bytes
			frame = rest[:size]
		}
		p.offset += min(size, len(rest))
	}
	if p.silence == 0 && p.offset == len(p.audio) {
		ended = p.advance(report)
	}
	return frame, ended || p.allowed == 0
}

// read fills out with frames of one size that last so many samples, and reports whether
// they are the last.
func (p *player) read(out []byte, length int64, report *packetReport) (ended bool) {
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
		if p.offset == len(p.audio) && n < end && !p.turnPage() {
			report.underrun = true
			break
		}
		copied := copy(out[n:end], p.audio[p.offset:])
		n += copied
		p.offset += copied
		if p.silence == 0 && p.offset == len(p.audio) {
			ended = p.advance(report)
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

// advance moves on from the end of audio if that is the end of one play, and reports whether none is left.
func (p *player) advance(report *packetReport) (ended bool) {
	if p.next != lastPage {
		return p.next == noPages
	}
	p.plays++
	if s := &p.program.Segments[p.segment]; s.Audio != nil && playsAgain(s.Repeat, p.plays) {
		p.beginSegment()
		p.silence = samples(s.Gap)
		return false
	}
	if report.count < len(report.index) {
		report.index[report.count] = p.segment
		report.count++
	}
	p.plays = 0
	if p.segment++; p.segment == len(p.program.Segments) {
		p.segment = 0
		if p.passes++; !playsAgain(p.program.Repeat, p.passes) {
			return true
		}
		p.silence = samples(p.program.Gap)
	}
	p.beginSegment()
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
