package rtpengine

import (
	"bytes"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"
)

func silent(n int) []byte { return bytes.Repeat([]byte{0xFF}, n) }

func TestProgramArrivesSampleExact(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		e := newEngine(t, Config{Backend: backend})
		for _, ip := range []netip.Addr{loopback, netip.IPv6Loopback()} {
			c := openCall(t, e, ip)
			a, b := noise(250), noise(333)
			must(t, c.Play(Program{ID: 7, Segments: []Segment{
				{Audio: a, Repeat: 2, Gap: 5 * time.Millisecond},
				{Audio: b, Pause: 30 * time.Millisecond},
			}}))
			must(t, c.Connect(c.far))
			packets := c.packets(7)
			if !bytes.Equal(joined(t, packets), slices.Concat(a, silent(40), a, silent(240), b, silent(7))) {
				t.Error("the audio differs")
			}
			if !packets[0].Marker || c.Port()%2 != 0 {
				t.Errorf("first marker %v, port %d", packets[0].Marker, c.Port())
			}
			c.expect(Event{Kind: SegmentEnded, Program: 7}, Event{Kind: SegmentEnded, Program: 7, Segment: 1},
				Event{Kind: ProgramEnded, Program: 7})
			if extra, stats := c.remaining(), c.Close(); len(extra) > 0 || stats != (StreamStats{Local: netip.AddrPortFrom(c.site.server(ip), c.Port()), Remote: c.far.RTP, PacketsSent: 7}) {
				t.Errorf("%d packets after the end; %+v", len(extra), stats)
			}
		}
		stats := e.Stats()
		last := stats.Lateness.Buckets[len(stats.Lateness.Buckets)-1]
		if stats.Streams != 0 || stats.PacketsSent != 14 || stats.SendErrors != 0 || last.Count == 0 || last.Count > stats.Lateness.Count {
			t.Errorf("%+v", stats)
		}
	})
}

func TestEveryPacketTime(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		e := newEngine(t, Config{Backend: backend})
		for ms := 10; ms <= 60; ms += 10 {
			c := openCall(t, e, loopback)
			c.far.Format = Format{Codec: PCMA, PayloadType: 8, PacketTime: time.Duration(ms) * time.Millisecond}
			must(t, c.Connect(c.far))
			audio := noise(3*8*ms - 1)
			must(t, c.Play(once(audio)))
			packets := c.packets(3)
			if !bytes.Equal(joined(t, packets), append(audio.Payload(c.far.Format), 0xD5)) || packets[2].PayloadType != 8 {
				t.Errorf("%d ms: wrong audio or payload type", ms)
			}
			if early := int32(packets[2].Timestamp - c.clock.read(e.now())); early > 0 {
				t.Errorf("%d ms: the last packet came %d samples before its time", ms, early)
			}
		}
	})
}

func TestConnectKeepsThePosition(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		e, sh := newManualEngine(t, backend)
		c, audio := connectCall(t, e), noise(8000*60)
		must(t, c.Play(once(audio)))
		var (
			now     time.Duration
			packets []*rtp.Packet
		)
		run := func(peer Peer, d time.Duration, want int) {
			t.Helper()
			must(t, c.Connect(peer))
			now = runUntil(sh, now, now+d)
			packets = append(packets, c.packets(want)...)
			if sent := e.Stats().PacketsSent; sent != uint64(len(packets)) {
				t.Fatalf("%d packets by %v, want %d", sent, now, len(packets))
			}
		}
		paused := c.far
		paused.Paused = true
		run(c.far, 40*time.Millisecond, 2)
		run(paused, 200*time.Millisecond, 0)
		run(c.far, 40*time.Millisecond, 2)
		if gap := packets[2].Timestamp - packets[1].Timestamp; gap != 11*160 {
			t.Errorf("the clock moved %d samples over a packet and a pause of 200 ms", gap)
		}
		run(Peer{}, 200*time.Millisecond, 0)
		run(c.far, 20*time.Millisecond, 1)

		asPCMU := 160 * len(packets)
		c.media = c.site.listen(t, loopback)
		c.far.RTP, c.far.Format = c.media.Addr, Format{Codec: PCMA, PayloadType: 8, PacketTime: 30 * time.Millisecond}
		run(c.far, 60*time.Millisecond, 2)

		if !bytes.Equal(joined(t, packets), slices.Concat(audio[:asPCMU], audio[asPCMU:asPCMU+480].Payload(c.far.Format))) {
			t.Error("audio was lost or repeated")
		}
	})
}

func TestStopAndReplace(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		c := connectCall(t, newEngine(t, Config{Backend: backend}))
		must(t, c.Play(loop(noise(160))))
		packets := c.packets(2)
		c.Stop()
		packets = append(packets, c.remaining()...)
		must(t, c.Play(loop(noise(160))))
		packets = append(packets, c.packets(1)...)
		last := noise(320)
		must(t, c.Play(Program{ID: 2, Segments: []Segment{{Audio: last}}}))
		c.expect(Event{Kind: SegmentEnded, Program: 2}, Event{Kind: ProgramEnded, Program: 2})
		if !bytes.HasSuffix(joined(t, append(packets, c.remaining()...)), last) {
			t.Error("the last program was not heard whole")
		}
	})
}

func TestBadInputChangesNothing(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		// No pacer runs until the end, so a peer wrongly accepted is sent nothing.
		e, sh := newManualEngine(t, backend)
		c := connectCall(t, e)
		audio := noise(160)
		must(t, c.Play(once(audio)))
		for want, change := range map[string]func(*Peer){
			"address family":    func(p *Peer) { p.RTCP = netip.AddrPortFrom(netip.IPv6Loopback(), p.RTCP.Port()) },
			"packet time 25ms":  func(p *Peer) { p.Format.PacketTime = 25 * time.Millisecond },
			"packet time 70ms":  func(p *Peer) { p.Format.PacketTime = 70 * time.Millisecond },
			"unknown codec":     func(p *Peer) { p.Format.Codec = 200 },
			"payload type 128":  func(p *Peer) { p.Format.PayloadType = 128 },
			"DTMF payload type": func(p *Peer) { p.Format.PayloadType = dtmfType },
		} {
			peer := c.far
			change(&peer)
			if err := c.Connect(peer); err == nil || !strings.Contains(err.Error(), want) {
				t.Fatalf("got %v, want %q", err, want)
			}
		}
		for want, program := range map[string]Program{
			"no segments":       {},
			"no PCMU audio":     loop(sound{}),
			"neither audio nor": loop(nil),
			"negative repeat":   {Segments: []Segment{{Audio: audio, Repeat: -2}}},
			"or limit":          {Segments: []Segment{{Audio: audio}}, Limit: -1},
		} {
			if err := c.Play(program); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
		runUntil(sh, 0, time.Second)
		if !bytes.Equal(c.packets(1)[0].Payload, audio) {
			t.Error("the stream changed")
		}
		c.Close()
		if !errors.Is(c.Play(once(audio)), ErrClosed) || !errors.Is(c.Connect(c.far), ErrClosed) {
			t.Error("a closed stream took orders")
		}
	})
}

func TestOnlyUnicastPeersPass(t *testing.T) {
	t.Parallel()
	for address, want := range map[string]string{
		"224.0.0.1:4000":          "multicast",
		"[::ffff:239.1.1.1]:4000": "multicast",
		"[ff02::1]:4000":          "multicast",
		"255.255.255.255:4000":    "broadcast",
		"127.255.255.255:4000":    "broadcast",
		"[fe80::1%lo]:4000":       "zone",
	} {
		bad, good := netip.MustParseAddrPort(address), netip.AddrPortFrom(loopback, 4000)
		for _, peer := range []Peer{{RTP: bad, Format: usualPCMU}, {RTP: good, RTCP: bad, Format: usualPCMU}} {
			if err := peer.normal().check(loopback, broadcastAddresses()); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", address, err, want)
			}
		}
	}
}

func TestICMPErrorsHarmNobody(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		e, sh := newManualEngine(t, backend)
		calls := []*call{connectCall(t, e), connectCall(t, e), connectCall(t, e)}
		audio := noise(160 * 20)
		for _, c := range calls {
			must(t, c.Play(once(audio)))
		}
		// A socket that is connected elsewhere answers as a closed port does,
		// and yet keeps the port from other tests.
		deaf := calls[1]
		deaf.site.allowSockets() // to this host
		holder := connectCall(t, newEngine(t, Config{Backend: backend}))
		must(t, deaf.Connect(Peer{RTP: holder.Stats().Local, Format: usualPCMU}))
		now := runUntil(sh, 0, 200*time.Millisecond)
		must(t, deaf.Connect(deaf.far))
		runUntil(sh, now, time.Second)

		for _, c := range []*call{calls[0], calls[2]} {
			if !bytes.Equal(joined(t, c.packets(20)), audio) {
				t.Error("a neighbour lost audio")
			}
		}
		if !bytes.Equal(joined(t, deaf.packets(10)), audio[1600:]) {
			t.Error("the stream did not go on")
		}
	})
}

func TestManyStreamsAtOnce(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		e := newEngine(t, Config{Backend: backend})
		audio := noise(160 * 10)
		calls := make([]*call, 100)
		for i := range calls {
			calls[i] = connectCall(t, e)
		}
		for _, c := range calls {
			must(t, c.Play(once(audio)))
		}
		// Orders that meet the pacer halfway must lose nothing.
		for began := time.Now(); time.Since(began) < 100*time.Millisecond; {
			for _, c := range calls {
				must(t, c.Connect(c.far))
			}
		}
		sources := map[uint32]*rtp.Packet{}
		for _, c := range calls {
			packets := c.packets(10)
			sources[packets[0].SSRC] = packets[0]
			if !bytes.Equal(joined(t, packets), audio) {
				t.Fatal("the audio differs")
			}
			c.expect(Event{Kind: SegmentEnded}, Event{Kind: ProgramEnded})
		}
		if len(sources) < len(calls)-1 {
			t.Errorf("%d SSRCs for %d streams", len(sources), len(calls))
		}
	})
}

// It does not run in parallel, as BackendXDP takes every interface for that address.
func TestWildcardLocalAddress(t *testing.T) {
	onEachBackendInTurn(t, func(t *testing.T, backend Backend) {
		e := newEngine(t, Config{Backend: backend})
		c := openCall(t, e, loopback)
		var err error
		c.Stream, err = e.Open(netip.IPv4Unspecified(), nil)
		must(t, err)
		must(t, c.Play(loop(noise(160))))
		c.far.Latch = &Latch{Host: c.far.RTP.Addr(), Patience: time.Hour}
		must(t, c.Connect(c.far))
		c.media.Send(c.Port(), numbered(t, 0, 1, noise(160)))
		c.packets(1)
		c.far.Latch = nil
		for range 2 { // the port must outlast a move
			c.media = c.site.listen(t, loopback)
			c.far.RTP = c.media.Addr
			must(t, c.Connect(c.far))
			joined(t, c.packets(2))
		}
		c.Close() // before the port that it sends to
	})
}
