package rtpengine

import (
	"bytes"
	"errors"
	"net/netip"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// script is a Source that gives its entries in turn, and ends with the last.
type script struct {
	turns   [][]byte
	times   []time.Duration
	formats []Format
}

func (s *script) SetFormat(f Format) { s.formats = append(s.formats, f) }

func (s *script) NextPayload(dst []byte, at time.Duration) (int, bool) {
	turn := s.turns[len(s.times)]
	s.times = append(s.times, at)
	copy(dst, turn)
	return len(turn), len(s.times) == len(s.turns)
}

// endless is a Source that repeats one packet.
type endless []byte

func (e endless) NextPayload(dst []byte, _ time.Duration) (int, bool) { return copy(dst, e), false }

func startSource(t *testing.T, f Format, source Source) bench {
	t.Helper()
	e, sh := newManualEngine(t, BackendNet)
	b := bench{call: openCall(t, e, loopback), recorder: record(sh)}
	must(t, b.PlaySource(7, source))
	b.reformat(f)
	return b
}

func TestSourceMaySendLessOrNothing(t *testing.T) {
	t.Parallel()
	full, short := noise(160), noise(80)
	source := &script{turns: [][]byte{nil, full, full, nil, nil, full, short, full, nil}}
	b := startSource(t, usualPCMU, source)
	packets := b.rest()
	if !bytes.Equal(joined(t, packets), slices.Concat(full, full, full, short, full)) || !packets[0].Marker {
		t.Error("wrong audio, or no marker on the first packet")
	}
	for i, turn := range []uint32{0, 1, 4, 5, 6} {
		if got := packets[i].Timestamp - packets[0].Timestamp; got != 160*turn {
			t.Errorf("packet %d is %d samples after the first, want %d", i, got, 160*turn)
		}
	}
	for i, at := range source.times {
		if at-source.times[0] != time.Duration(i)*usualPCMU.PacketTime {
			t.Fatalf("asked at %v", source.times)
		}
	}
	b.expect(Event{Kind: ProgramEnded, Program: 7})
}

func TestSourceInAMR(t *testing.T) {
	t.Parallel()
	for _, codec := range []Codec{AMR, AMRWB} {
		for _, aligned := range []bool{false, true} {
			format, one, two := amrFormat(codec, 2, aligned), speech(codec, 2, 1), speech(codec, 7, 2)
			sid, none := speech(codec, modeCount[codec], 1), noDataFrame
			source := &script{turns: [][]byte{two, slices.Concat(one, sid), nil, slices.Concat(none, one), one, two}}
			got := slices.Concat(timeline(t, format, startSource(t, format, source).rest())...)
			if !bytes.Equal(got, slices.Concat(two, one, sid, none, none, none, one, one, none, two)) {
				t.Errorf("%s: got %x", describe(format), got)
			}
		}
	}
}

func TestBadAudioFromASourceIsLeftOutAndCounted(t *testing.T) {
	t.Parallel()
	format, good := amrFormat(AMR, 1, false), speech(AMR, 7, 1)
	format.Modes = 1<<7 | 1<<0
	bad := [][]byte{good[:10], speech(AMR, 3, 1), speech(AMR, 0, 2), speech(AMR, 7, 2), {12 << 3}}
	b := startSource(t, format, &script{turns: append(slices.Clone(bad), good)})
	if packets := b.rest(); len(packets) != 1 || b.engine.Stats().SendErrors != uint64(len(bad)) {
		t.Errorf("%d packets; %+v", len(packets), b.engine.Stats())
	}
}

func TestSourcesAndProgramsReplaceEachOther(t *testing.T) {
	t.Parallel()
	live, stored := noise(160), noise(320)
	b := startSource(t, usualPCMU, endless(live))
	packets := b.next(2)
	must(t, b.Play(loop(stored)))
	packets = append(packets, b.next(2)...)
	must(t, b.PlaySource(8, endless(live)))
	packets = append(packets, b.next(1)...)
	b.Stop()
	packets = append(packets, b.rest()...)
	if !bytes.Equal(joined(t, packets), slices.Concat(live, live, stored, live)) || countMarkers(packets) != 1 {
		t.Errorf("wrong audio, or %d markers", countMarkers(packets))
	}
	if b.PlaySource(9, nil) == nil {
		t.Error("took a nil source")
	}
	b.Close()
	if !errors.Is(b.PlaySource(9, endless(live)), ErrClosed) || !errors.Is(b.SetSink(nil), ErrClosed) {
		t.Error("a closed stream took orders")
	}
}

func TestSourceIsToldEachFormat(t *testing.T) {
	t.Parallel()
	source := &script{}
	b := startSource(t, usualPCMU, source)
	must(t, b.Connect(Peer{}))
	b.reformat(amrFormat(AMR, 1, true))
	if want := []Format{usualPCMU, b.far.Format}; !slices.Equal(source.formats, want) {
		t.Errorf("told %v, want %v", source.formats, want)
	}
}

// collector is a Sink that keeps copies.
type collector chan *rtp.Packet

func (c collector) Packet(header *rtp.Header, payload []byte, _ time.Duration) {
	c <- &rtp.Packet{Header: header.Clone(), Payload: bytes.Clone(payload)}
}

func (c collector) expect(t *testing.T, timestamp uint32, payload []byte) {
	t.Helper()
	select {
	case p := <-c:
		if p.Timestamp != timestamp || !bytes.Equal(p.Payload, payload) {
			t.Fatalf("got %v, want timestamp %d and %d bytes", p, timestamp, len(payload))
		}
	case <-time.After(patience):
		t.Fatalf("no packet, want timestamp %d", timestamp)
	}
}

func TestSinkGetsWhatThePeerSendsAndNothingElse(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		c, audio := connectCall(t, newEngine(t, Config{Backend: backend})), noise(160)
		for range 20 { // enough for the kernel to be told to drop it
			c.media.Send(c.Port(), marshalRTP(t, 0, 0, audio))
		}
		c.media.Send(c.Port(), keyPacket(t, 1, 1, true))
		c.expectDigits("1")

		sink := make(collector, 100)
		must(t, c.SetSink(sink))
		c.site.listen(t, loopback).Send(c.Port(), marshalRTP(t, 0, 2, audio))
		c.media.Send(c.Port(), []byte("not RTP, though long enough"))
		for i := range uint32(20) {
			c.media.Send(c.Port(), marshalRTP(t, 0, 100+i, audio))
		}
		key := keyPacket(t, 3, 2, true)
		c.media.Send(c.Port(), key)
		for i := range uint32(20) {
			sink.expect(t, 100+i, audio)
		}
		sink.expect(t, 3, key[rtpHeaderSize:])
		c.expectDigits("2")

		former := c.media
		c.media = c.site.listen(t, loopback)
		c.far.RTP, c.far.Paused = c.media.Addr, true
		must(t, c.Connect(c.far))
		former.Send(c.Port(), marshalRTP(t, 0, 4, audio))
		c.media.Send(c.Port(), marshalRTP(t, 0, 5, audio))
		sink.expect(t, 5, audio)

		must(t, c.SetSink(nil))
		c.media.Send(c.Port(), marshalRTP(t, 0, 6, audio))
		c.media.Send(c.Port(), keyPacket(t, 7, 3, true))
		if c.expectDigits("3"); len(sink) > 0 {
			t.Errorf("a sink that was taken away got %v", <-sink)
		}
	})
}

func TestAFloodShutsItsSenderOutForASecondButNotItsKeys(t *testing.T) {
	simulate(t, func(t *testing.T, n *simulated) {
		var digits atomic.Int64
		s, heard := n.open(n.engine(), serverIP, func(Event) { digits.Add(1) }), new(counter)
		must(t, errors.Join(s.Connect(farPhone), s.SetSink(heard)))
		send := func(count int, packet []byte) int64 {
			for range count {
				n.Send(farPhone.RTP, netip.AddrPortFrom(serverIP, s.Port()), packet)
				synctest.Wait()
			}
			return heard.Swap(0)
		}
		audio := marshalRTP(t, 0, 0, noise(160))
		for range 3 {
			if got := send(floodPackets, audio); got != floodPackets {
				t.Errorf("the sink got %d of %d packets in a second", got, floodPackets)
			}
			time.Sleep(floodTime)
		}
		if got := send(4*floodPackets, audio); got != floodPackets {
			t.Errorf("the sink got %d packets of a flood, want %d", got, floodPackets)
		}
		time.Sleep(floodTime - time.Millisecond)
		if got := send(1, keyPacket(t, 1, 1, true)); got != 0 || digits.Load() != 1 {
			t.Errorf("after a flood, a key gave %d packets and %d digits, want only the digit", got, digits.Load())
		}
	})
}

func TestASinkHearsAgainAfterAFlood(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		c, heard := connectCall(t, newEngine(t, Config{Backend: backend})), new(counter)
		must(t, c.SetSink(heard))
		audio := marshalRTP(t, 0, 0, noise(160))
		sendUntil := func(what string, done func() bool) {
			wait.Until(t, what, func() bool {
				for range 100 {
					c.media.Send(c.Port(), audio)
				}
				return done()
			})
		}
		sendUntil("the peer is shut out", func() bool {
			c.controlMu.Lock()
			defer c.controlMu.Unlock()
			return c.listener.resume != nil
		})
		before := heard.Load()
		sendUntil("the peer is heard again", func() bool { return heard.Load() > before })
	})
}
