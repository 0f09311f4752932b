package rtpengine

import (
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
)

// playMany starts n endless streams, with loops, gaps and events, to one sink.
func playMany(tb testing.TB, e *Engine, sink *rtptest.Socket, n int) []*Stream {
	tb.Helper()
	audio := noise(1001)
	program := Program{Repeat: Forever, Segments: []Segment{{Audio: audio, Repeat: 20, Gap: 7 * time.Millisecond}, {Audio: audio}}}
	streams := make([]*Stream, n)
	for i := range streams {
		s, err := e.Open(sink.Server, func(Event) {})
		must(tb, err)
		must(tb, s.Connect(Peer{RTP: sink.Addr, RTCP: sink.Addr, Format: usualPCMU, DTMFPayloadType: dtmfType}))
		must(tb, s.Play(program))
		streams[i] = s
	}
	tb.Cleanup(func() { // before the sink's port can pass to someone else
		for _, s := range streams {
			s.Close()
		}
	})
	return streams
}

// counter is a Sink that counts its packets.
type counter struct{ atomic.Int64 }

func (c *counter) Packet(*rtp.Header, []byte, time.Duration) { c.Add(1) }

// TestNoAllocations counts for the whole process, with the real threads and
// sockets at work in both directions. The runtime allocates a little of its
// own now and then, so one clean window is the proof.
func TestNoAllocations(t *testing.T) {
	for _, backend := range backends {
		t.Run(backend.String(), func(t *testing.T) {
			e := newEngine(t, Config{Backend: backend})
			sink := siteOf(e).listen(t, loopback)
			streams := playMany(t, e, sink, 100)
			must(t, streams[1].Play(Program{Repeat: Forever, Segments: []Segment{{Audio: noise(100)}}}))
			must(t, streams[len(streams)-3].Play(loop(inPages(noise(1000), 300))))
			for i, format := range newFormats() {
				s := streams[2+i]
				s.Stop()
				must(t, s.Connect(Peer{RTP: sink.Addr, RTCP: sink.Addr, Format: format}))
				audio := recording{G722: noise(1001), AMR: mixedFrames(AMR), AMRWB: mixedFrames(AMRWB)}
				must(t, s.Play(Program{Repeat: Forever, Gap: frameTime, Segments: []Segment{{Audio: audio}}}))
			}
			live, phone, heard := streams[len(streams)-1], siteOf(e).listen(t, loopback), new(counter)
			live.Stop()
			must(t, live.Connect(Peer{RTP: phone.Addr, Format: amrFormat(AMRWB, 1, false)}))
			must(t, errors.Join(live.PlaySource(0, endless(speech(AMRWB, 8, 1))), live.SetSink(heard)))
			must(t, streams[len(streams)-2].PlaySource(0, endless(noise(160))))
			audio, key := marshalRTP(t, 0, 0, noise(160)), keyPacket(t, 0, 1, true)
			report := receiverReport(t, rtcp.ReceptionReport{SSRC: streams[0].ssrc})
			sent := &e.shards[0].counters.sent

			var before, after runtime.MemStats
			for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
				runtime.ReadMemStats(&before)
				heard.Store(0)
				for goal := sent.Load() + 1000; sent.Load() < goal; time.Sleep(10 * time.Millisecond) {
					key[7]++ // a new timestamp, so a new press
					sink.Send(streams[0].Port(), audio)
					sink.Send(streams[0].Port(), key)
					phone.Send(live.Port(), audio)
					sink.Send(streams[0].Port()+1, report)
					streams[0].rtcp.due.Store(0)
				}
				if runtime.ReadMemStats(&after); after.Mallocs == before.Mallocs && heard.Load() > 0 {
					return
				}
			}
			t.Errorf("%d allocations in 1000 packets, with %d heard", after.Mallocs-before.Mallocs, heard.Load())
		})
	}
}

// BenchmarkWritePacket leaves out the kernel.
func BenchmarkWritePacket(b *testing.B) {
	audio := recording{PCMU: noise(8000), G722: noise(8000), AMR: speech(AMR, 7, 50), AMRWB: speech(AMRWB, 8, 50)}
	for _, format := range append(newFormats(), usualPCMU) {
		b.Run(describe(format), func(b *testing.B) {
			s := startBench(b, format, loop(audio))
			packet := make([]byte, maxPacketSize)
			for at := time.Duration(0); b.Loop(); at += format.PacketTime {
				s.writePacket(packet, at)
			}
		})
	}
}

// BenchmarkSendLoop runs the pacer without its sleeps. An operation is a packet.
func BenchmarkSendLoop(b *testing.B) {
	for _, backend := range backends {
		b.Run(backend.String(), func(b *testing.B) {
			e, sh := newManualEngine(b, backend)
			playMany(b, e, siteOf(e).listen(b, loopback), 900)
			b.ReportAllocs()
			b.ResetTimer()
			for now := time.Duration(0); sh.counters.sent.Load() < uint64(b.N); {
				now = sh.pacer.Step(now)
				sh.events.deliverPublished()
			}
			b.StopTimer()
		})
	}
}

// BenchmarkStreamLife opens, connects, plays and closes a stream.
func BenchmarkStreamLife(b *testing.B) {
	for _, backend := range backends {
		b.Run(backend.String(), func(b *testing.B) {
			e := newEngine(b, Config{Backend: backend, PortRest: 1})
			sink := siteOf(e).listen(b, loopback)
			peer, program := Peer{RTP: sink.Addr, RTCP: sink.Addr, Format: usualPCMU}, loop(noise(160))
			b.ReportAllocs()
			for b.Loop() {
				s, err := e.Open(sink.Server, nil)
				must(b, err)
				must(b, s.Connect(peer))
				must(b, s.Play(program))
				s.Close()
			}
		})
	}
}
