package siptest

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/ims-mrf/mrf/rtpengine"
)

// The Prompt of a Span that holds none.
const (
	Silence = "silence" // fills a pause or a gap
	Unknown = "unknown" // live audio, or a sound that the World has no name for
)

// Span is an unbroken run of one prompt from one port to one address. Repeats with no gap
// between them are one Span. The padding of a program's last packet is left out.
//
// A packet counts only until its program is interrupted. So a Span does not depend on whether the
// pacer or a message came first in the same instant.
type Span struct {
	Prompt     string
	From, To   netip.AddrPort
	Format     rtpengine.Format
	Start, End time.Duration
}

// String is as in "hello 0s-1s".
func (s Span) String() string { return fmt.Sprintf("%s %v-%v", s.Prompt, s.Start, s.End) }

func (r *recording) findSpans() []Span {
	spans := []Span{}
	var at position
	for rest := r.packets; len(rest) > 0; {
		run, count := r.nextRun(rest)
		if run == nil {
			break
		}
		var excerpts [][]excerpt
		excerpts, at = run.excerpts(r.sounds, at)
		for i, packet := range rest[:count] {
			spans = r.appendSpans(spans, packet, run.format, excerpts[i])
		}
		rest = rest[count:]
	}
	return spans
}

// nextRun takes packets up to a change of format, an interruption or the end of a program.
func (r *recording) nextRun(packets []sentPacket) (run *recognizer, count int) {
	for _, sent := range packets {
		packet := r.media.parse(sent.Datagram)
		format, found := r.formatOf(packet)
		if !found {
			r.media.t.Errorf("%v sent payload type %d, which was not negotiated", sent.From, packet.PayloadType)
			break
		}
		if run == nil {
			run = newRecognizer(format)
		} else if format != run.format {
			break
		}
		if err := run.add(packet.Payload); err != nil {
			r.media.t.Errorf("%v sent %x as %v: %v", sent.From, packet.Payload, format.Codec, err)
		}
		if count++; sent.endsProgram || !sent.interrupted.IsZero() {
			break
		}
	}
	return run, count
}

func (r *recording) appendSpans(spans []Span, p sentPacket, format rtpengine.Format, excerpts []excerpt) []Span {
	if last := len(excerpts) - 1; p.endsProgram && last > 0 && excerpts[last].name == Silence {
		excerpts = excerpts[:last]
	}
	start := p.At.Sub(r.media.epoch)
	for _, e := range excerpts {
		next := Span{Prompt: e.name, From: p.From, To: p.To, Format: format, Start: start, End: start + e.length}
		if start = next.End; !p.endsProgram && !p.interrupted.IsZero() {
			next.End = min(next.End, p.interrupted.Sub(r.media.epoch))
		}
		if last := len(spans) - 1; last >= 0 && spans[last].isContinuedBy(next) {
			spans[last].End = next.End
		} else if next.Start < next.End {
			spans = append(spans, next)
		}
	}
	return spans
}

func (s Span) isContinuedBy(next Span) bool {
	return s.End == next.Start && next.Start < next.End && s.Prompt == next.Prompt && s.To == next.To && s.Format == next.Format
}
