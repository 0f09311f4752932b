package rtpengine

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/codec"
)

// book is Audio in pages of some frames, of which a test lets only so many come.
type book struct {
	Audio
	frames         int
	left           int   // pages that may still come; negative is all
	fault          error // comes in place of the others
	opened, closed int
}

func inPages(audio Audio, frames int) *book { return &book{Audio: audio, frames: frames, left: -1} }

func (b *book) Open(f Format, from time.Duration) ([]byte, Pages) {
	whole, d := b.Payload(f), codec.Of(f.Codec)
	if whole == nil {
		return nil, nil
	}
	b.opened++
	m := &bookmark{book: b, pageTime: time.Duration(b.frames) * d.FrameTime}
	for len(whole) > 0 {
		size := d.Offset(whole, m.pageTime)
		m.pages, whole = append(m.pages, whole[:size]), whole[size:]
	}
	m.next = min(int(from/m.pageTime), len(m.pages)-1)
	return nil, m
}

type bookmark struct {
	book     *book
	pages    [][]byte
	pageTime time.Duration
	next     int
}

func (m *bookmark) Await() {}
func (m *bookmark) Close() { m.book.closed++ }

func (m *bookmark) Next() (frames []byte, start time.Duration, err error) {
	if m.book.left == 0 {
		return nil, 0, m.book.fault
	}
	m.book.left--
	frames, start = m.pages[m.next], time.Duration(m.next)*m.pageTime
	if m.next = (m.next + 1) % len(m.pages); m.next == 0 {
		err = io.EOF
	}
	return frames, start, err
}

func payloadsOf(packets []*rtp.Packet) (payloads [][]byte) {
	for _, p := range packets {
		payloads = append(payloads, p.Payload)
	}
	return payloads
}

func TestPagesPlayAsTheWholeSoundDoes(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(3, 4))
	play := func(program Program) (audio []byte, ends []int) {
		sounds, err := program.fetch(usualPCMU, position{}, new(frameChecker))
		must(t, err)
		p := newPlayer(program)
		p.setSounds(sounds, usualPCMU)
		for ended := false; !ended; {
			var report packetReport
			packet := make([]byte, 160)
			ended = p.read(packet, 160, &report)
			audio, ends = append(audio, packet...), append(ends, report.count)
		}
		return audio, ends
	}
	for range 1000 {
		program := randomProgram(random)
		want, wantEnds := play(program)
		for i, s := range program.Segments {
			if s.Audio != nil && random.IntN(4) > 0 {
				program.Segments[i].Audio = inPages(s.Audio, 40*(1+random.IntN(8)))
			}
		}
		if got, ends := play(program); !bytes.Equal(got, want) || !slices.Equal(ends, wantEnds) {
			t.Fatalf("%+v: %d samples, want %d; ends %v, want %v", program, len(got), len(want), ends, wantEnds)
		}
	}
}

func TestPagesKeepTheirPositionThroughChangesOfFormat(t *testing.T) {
	t.Parallel()
	audio := recording{PCMU: noise(160 * 40), AMR: speech(AMR, 7, 40), AMRWB: speech(AMRWB, 2, 40)}
	play := func(audio Audio) (packets []*rtp.Packet) {
		b := startBench(t, usualPCMU, loop(audio))
		for _, f := range []Format{amrFormat(AMR, 1, true), amrFormat(AMR, 2, false), usualPCMU, amrFormat(AMRWB, 1, false), usualPCMU} {
			packets = append(packets, b.next(9)...)
			b.reformat(f)
		}
		b.Close()
		return packets
	}
	paged := inPages(audio, 7)
	if got, want := payloadsOf(play(paged)), payloadsOf(play(audio)); !slices.EqualFunc(got, want, bytes.Equal) {
		t.Error("the pages and the whole sound differ")
	}
	if paged.opened != 5 || paged.closed != 5 {
		t.Errorf("opened %d times and closed %d, for 5 codecs in turn", paged.opened, paged.closed)
	}
}

func TestLatePagesLoseNoAudio(t *testing.T) {
	t.Parallel()
	audio := noise(160 * 6)
	paged := inPages(audio, 320)
	paged.left = 0
	b := startBench(t, usualPCMU, once(paged))
	if b.recorder.run(b.shard, 100*time.Millisecond); len(b.recorder.packets) > 0 {
		t.Fatalf("%d packets before the first page", len(b.recorder.packets))
	}
	paged.left = 1
	packets := b.next(5)
	paged.left = -1
	want := slices.Concat(audio[:320], silent(3*160), audio[320:])
	if got := joined(t, append(packets, b.rest()...)); !bytes.Equal(got, want) || b.engine.Stats().Underruns != 3 {
		t.Errorf("%d samples, want %d; %d underruns, want 3", len(got), len(want), b.engine.Stats().Underruns)
	}
	b.expect(Event{Kind: SegmentEnded}, Event{Kind: ProgramEnded})
}

func TestPagesThatFailEndTheProgram(t *testing.T) {
	t.Parallel()
	for _, f := range []Format{usualPCMU, amrFormat(AMR, 1, true)} {
		for pages := range 2 {
			paged := inPages(recording{PCMU: noise(1600), AMR: speech(AMR, 7, 10)}, codec.Of(f.Codec).FrameCount(40*time.Millisecond))
			paged.left, paged.fault = pages, errors.New("no more")
			b := startBench(t, f, loop(paged))
			if sent := len(b.rest()); sent != 2*pages+1 {
				t.Errorf("%v: %d packets of %d pages", f.Codec, sent, pages)
			}
			b.expect(Event{Kind: ProgramEnded, Failed: true})
		}
	}
}

func TestPagesAreClosedOnEveryWayOut(t *testing.T) {
	t.Parallel()
	paged := inPages(recording{PCMU: noise(1600), PCMA: noise(1600)}, 320)
	b := startBench(t, usualPCMU, once(paged))
	b.rest()
	must(t, b.Play(loop(paged)))
	if b.Play(Program{Segments: []Segment{{Audio: paged}, {Audio: recording{}}}}) == nil {
		t.Error("a segment with no audio plays")
	}
	if b.Connect(Peer{RTP: b.far.RTP, Format: amrFormat(AMR, 1, true)}) == nil {
		t.Error("it plays in a codec that it lacks")
	}
	b.Stop()
	must(t, b.Play(loop(paged)))
	b.Close()
	if !errors.Is(b.Play(loop(paged)), ErrClosed) || paged.opened != 5 || paged.closed != 5 {
		t.Errorf("opened %d times, and closed %d", paged.opened, paged.closed)
	}
}

// A new format is fetched for the position at one instant, and takes over at a later one.
func TestAPlayThatEndsDuringAChangeOfFormatLosesNothing(t *testing.T) {
	t.Parallel()
	audio := noise(1600)
	program := Program{Segments: []Segment{{Audio: inPages(audio, 320), Repeat: 2}}}
	fetch := func(from position) sounds {
		fetched, err := program.fetch(usualPCMU, from, new(frameChecker))
		must(t, err)
		return fetched
	}
	p, played := newPlayer(program), make([]byte, 3200)
	p.setSounds(fetch(position{}), usualPCMU)
	p.read(played[:1440], 1440, new(packetReport))
	next := fetch(p.position())
	p.read(played[1440:1600], 160, new(packetReport))
	p.setSounds(next, usualPCMU)
	if ended := p.read(played[1600:], 1600, new(packetReport)); !ended || !bytes.Equal(played, bytes.Repeat(audio, 2)) {
		t.Error("the second play is not whole")
	}
}
