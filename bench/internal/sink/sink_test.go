package sink

import (
	"bytes"
	"cmp"
	"errors"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/netns"
)

var keyings = map[string]Keying{"address": ByAddress, "source": BySource, "port": ByPort}

// sender is one stream, on a real socket.
type sender struct {
	t    *testing.T
	conn *net.UDPConn
	to   netip.AddrPort
}

func open(t *testing.T, config Config) (*Sink, []sender) {
	t.Helper()
	s, err := Open(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	senders := make([]sender, config.Streams)
	for i := range senders {
		host := s.config.Bed.Server
		conn, err := netns.Open(host.Namespace, func() (*net.UDPConn, error) {
			return net.ListenUDP("udp", &net.UDPAddr{IP: cmp.Or(config.Local, host.Addr).AsSlice()})
		})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		senders[i] = sender{t, conn, s.Addr(i)}
		if err := s.Expect(i, Media{Source: conn.LocalAddr().(*net.UDPAddr).AddrPort()}); err != nil {
			t.Fatal(err)
		}
	}
	return s, senders
}

// nth is a stream's nth packet. Both its counters wrap early on.
func nth(n int) *rtp.Packet {
	return &rtp.Packet{
		Header:  rtp.Header{Version: 2, Marker: n == 0, SSRC: 7, SequenceNumber: uint16(65530 + n), Timestamp: uint32(n*160) - 1000},
		Payload: bytes.Repeat([]byte{byte(n)}, 160),
	}
}

func (s sender) send(p *rtp.Packet) {
	data, err := p.Marshal()
	if err == nil {
		_, err = s.conn.WriteToUDPAddrPort(data, s.to)
	}
	if err != nil {
		s.t.Error(err)
	}
}

func TestSeesInjectedFaults(t *testing.T) {
	t.Parallel()
	for name, keying := range keyings {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, senders := open(t, Config{Streams: 4, Keying: keying, SameAudio: true})
			good, faulty, skipping := senders[0], senders[1], senders[2] // the fourth is silent
			s.Begin(time.Second)
			for n := range 60 {
				good.send(nth(n))
			}
			s.mu.Lock()
			s.drainAll() // so that the good audio is the reference
			s.mu.Unlock()
			for n := range 60 {
				p := nth(n)
				switch n {
				case 5, 6, 7, 20, 55: // the last is past the window
					continue
				case 22:
					faulty.send(nth(20))
				case 30:
					faulty.send(p)
				case 40:
					p.PayloadType = 8
				case 41:
					p.Payload = p.Payload[:80]
				case 42:
					p.Payload[99]++
				}
				faulty.send(p)
			}
			for n := range 60 {
				p := nth(n)
				if n >= 10 {
					p.Timestamp += 4 * 160
				}
				skipping.send(p)
			}
			got := s.End()
			want := Counts{Expected: 200, Delivered: 50 + 47 + 46, Lost: 3, Reordered: 1, Duplicates: 1, Wrong: 3}
			if got.Counts != want || got.Silent != 1 {
				t.Errorf("got %+v with %d silent, want %+v with 1", got.Counts, got.Silent, want)
			}
		})
	}
}

func TestSeesInjectedJitter(t *testing.T) {
	t.Parallel()
	s, senders := open(t, Config{Streams: 1})
	s.Begin(2 * time.Second)
	for n := range 5 {
		senders[0].send(nth(n))
		time.Sleep(70 * time.Millisecond)
	}
	// A noisy machine only adds to the 50 ms.
	if gaps := s.End().GapError; gaps.Count() != 4 || gaps.At(50) < 45*time.Millisecond {
		t.Errorf("%d gaps with an error of %v, want 4 of 50 ms", gaps.Count(), gaps.At(50))
	}
}

func TestGapErrorByPercentile(t *testing.T) {
	t.Parallel()
	s, counts := stream{Media: Media{PacketTime: usualPacketTime}}, newTally()
	s.begin(20 * time.Second)
	for n := range 1000 {
		d := datagram{at: time.Hour + time.Duration(n)*usualPacketTime}
		d.data, _ = nth(n).Marshal()
		switch {
		case n == 333:
			continue // loss is no fault of pacing
		case n == 510:
			d.at += 9 * time.Millisecond
		case n%100 == 50:
			d.at += time.Millisecond
		}
		s.receive(&d, &counts)
	}
	gaps := counts.GapError
	if gaps.At(50) != 0 || gaps.At(99) != time.Millisecond || gaps.Max().Round(100*time.Microsecond) != 9*time.Millisecond {
		t.Errorf("p50 %v, p99 %v, max %v; want 0, 1 ms and 9 ms", gaps.At(50), gaps.At(99), gaps.Max())
	}
}

func TestSendsBackFromEachStreamsAddress(t *testing.T) {
	t.Parallel()
	configs := map[string]Config{"address": {}, "source": {Keying: BySource}, "port": {Keying: ByPort}}
	if conn, err := net.ListenPacket("udp", "[::1]:0"); err == nil {
		conn.Close()
		configs["IPv6"] = Config{Local: netip.IPv6Loopback()}
	}
	for name, config := range configs {
		config.Streams, config.SendBack = 3, true
		_, senders := open(t, config)
		for _, s := range senders {
			var p rtp.Packet
			data := make([]byte, 1500)
			_ = s.conn.SetReadDeadline(time.Now().Add(10 * time.Second))
			size, from, err := s.conn.ReadFromUDPAddrPort(data)
			if err != nil || from != s.to || p.Unmarshal(data[:size]) != nil || len(p.Payload) != 160 {
				t.Errorf("by %s: %d bytes from %v, want RTP from %v: %v", name, size, from, s.to, err)
			}
		}
	}
}

func TestEveryStreamHasATurn(t *testing.T) {
	t.Parallel()
	for streams := int64(1); streams < 30; streams++ {
		for ports := int64(1); ports <= streams; ports++ {
			seen := map[int64]bool{}
			for n := range streams {
				if i := nthByPort(n, streams, ports, (streams+ports-1)/ports); i < streams {
					seen[i] = true
				}
			}
			if len(seen) != int(streams) {
				t.Fatalf("%d streams on %d ports: %v", streams, ports, seen)
			}
		}
	}
}

func TestRefusesASharedSource(t *testing.T) {
	t.Parallel()
	s, _ := open(t, Config{Streams: 2, Keying: BySource})
	if err := s.Expect(1, s.streams[0].Media); !errors.Is(err, ErrSharedSource) {
		t.Errorf("got %v", err)
	}
}

func TestOwnsUpToItsDrops(t *testing.T) {
	t.Parallel()
	const flood = 2000
	s, senders := open(t, Config{Streams: 1, Keying: ByPort})
	s.Begin(time.Minute)
	s.mu.Lock() // the reader stalls
	for n := range flood {
		senders[0].send(nth(n))
	}
	s.drainAll()
	s.tally.ends = time.Now()
	s.mu.Unlock()
	senders[0].send(nth(flood))
	got := s.End()
	if got.Dropped == 0 || KernelTimestamps && got.Dropped+got.Delivered != flood+1 {
		t.Errorf("%+v", got.Counts)
	}
}

func TestAllocatesNothing(t *testing.T) {
	if !KernelTimestamps {
		t.Skip("only the Linux sockets promise that")
	}
	s, senders := open(t, Config{Streams: 1, SendBack: true, SameAudio: true})
	s.Begin(time.Minute)
	s.mu.Lock()
	defer s.mu.Unlock()
	p, data, now := nth(0), make([]byte, 172), time.Now()
	allocations := testing.AllocsPerRun(100, func() {
		p.SequenceNumber++
		_, _ = p.MarshalTo(data)
		_, _ = senders[0].conn.WriteToUDPAddrPort(data, senders[0].to)
		s.drain(0)
		now = now.Add(usualPacketTime)
		s.sendBack(now)
	})
	if allocations != 0 || s.tally.Delivered == 0 || s.tally.SentBack == 0 {
		t.Errorf("%v allocations a packet, with %+v", allocations, s.tally.Counts)
	}
}
