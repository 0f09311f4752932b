//go:build !portable

package sink

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/pion/rtp"
	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/bench/internal/ingress"
	"github.com/ims-mrf/mrf/bench/internal/testbed"
	"github.com/ims-mrf/mrf/internal/netns"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

// The first stream is of the sample, which goes to a socket. The second is taken at the ingress.
const sampled, noted = 0, 1

func openOnWire(t *testing.T, config Config) (*Sink, []sender) {
	t.Helper()
	testenv.Namespace(t)
	config.Bed = must(testbed.Wire())
	t.Cleanup(config.Bed.Close)
	return open(t, config)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// endNow closes a long window early.
func endNow(s *Sink) Result {
	s.mu.Lock()
	s.tally.ends = time.Now()
	s.mu.Unlock()
	return s.End()
}

// onCores calls send for each packet, on the first core that we may use or, in turn, on the first two.
func onCores(t *testing.T, cores, packets int, send func(n int)) {
	t.Helper()
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var allowed unix.CPUSet
	err := unix.SchedGetaffinity(0, &allowed)
	var sets []unix.CPUSet
	for core := 0; len(sets) < min(cores, allowed.Count()); core++ {
		if allowed.IsSet(core) {
			sets = append(sets, unix.CPUSet{})
			sets[len(sets)-1].Set(core)
		}
	}
	for n := 0; n < packets && err == nil; n++ {
		err = unix.SchedSetaffinity(0, &sets[n%len(sets)])
		send(n)
	}
	if err := errors.Join(err, unix.SchedSetaffinity(0, &allowed)); err != nil {
		t.Fatal(err)
	}
}

func sendWithFaults(s sender) {
	for n := range 60 {
		p := nth(n)
		switch n {
		case 5, 6, 7, 20, 55:
			continue
		case 22:
			s.send(nth(20))
		case 30:
			s.send(p)
		case 40:
			p.PayloadType = 8
		case 41:
			p.Payload = p.Payload[:80]
		}
		if n >= 44 {
			p.Timestamp += 2 * 160
		}
		s.send(p)
	}
}

func TestTheIngressCountsAsASocketDoes(t *testing.T) {
	t.Parallel()
	for name, way := range map[string]struct {
		open   func(*testing.T, Config) (*Sink, []sender)
		stream int
	}{"loopback": {open, noted}, "sample": {openOnWire, sampled}, "ingress": {openOnWire, noted}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, senders := way.open(t, Config{Streams: 2})
			s.Begin(time.Second)
			onCores(t, 1, 1, func(int) { sendWithFaults(senders[way.stream]) })
			got := endNow(s)
			want := Counts{Expected: 100, Delivered: 45, Lost: 3, Reordered: 1, Duplicates: 1, Wrong: 2}
			if got.Counts != want || got.Silent != 1 || got.GapError.Count() != 43 {
				t.Errorf("got %+v with %d silent and %d gaps, want %+v with 1 and 43", got.Counts, got.Silent, got.GapError.Count(), want)
			}
		})
	}
}

func TestTheIngressTimesAPacketWhenItArrives(t *testing.T) {
	t.Parallel()
	s, senders := openOnWire(t, Config{Streams: 2})
	s.Begin(time.Minute)
	s.mu.Lock() // so that all are read at once
	for n := range 5 {
		senders[noted].send(nth(n))
		time.Sleep(70 * time.Millisecond)
	}
	s.mu.Unlock()
	// A noisy machine only adds to the 50 ms.
	if gaps := endNow(s).GapError; gaps.Count() != 4 || gaps.At(50) < 45*time.Millisecond {
		t.Errorf("%d gaps with an error of %v, want 4 of 50 ms", gaps.Count(), gaps.At(50))
	}
}

func TestASenderThatMovesBetweenCoresIsNotReordered(t *testing.T) {
	t.Parallel()
	s, senders := openOnWire(t, Config{Streams: 2})
	s.Begin(time.Minute)
	s.mu.Lock()
	onCores(t, 2, 100, func(n int) { senders[noted].send(nth(n)) })
	s.mu.Unlock()
	if got := endNow(s); got.Delivered != 100 || got.Lost+got.Reordered != 0 {
		t.Errorf("%+v", got.Counts)
	}
}

func TestARingOwnsUpToItsDropsAndIsUsedAgain(t *testing.T) {
	t.Parallel()
	const flood, rounds = 5000, 2
	s, senders := openOnWire(t, Config{Streams: 2})
	s.Begin(time.Hour)
	for round := range rounds {
		s.mu.Lock() // the reader stalls
		onCores(t, 1, flood, func(n int) { senders[noted].send(nth(round*flood + n)) })
		s.drainAll()
		s.mu.Unlock()
	}
	if got := endNow(s); got.Dropped == 0 || got.Delivered <= flood || got.Dropped+got.Delivered != rounds*flood || got.Wrong+got.Duplicates != 0 {
		t.Errorf("%+v", got.Counts)
	}
}

func TestTheSampleProvesAudio(t *testing.T) {
	t.Parallel()
	s, senders := openOnWire(t, Config{Streams: ingress.SampleEvery + 1, SameAudio: true})
	s.Begin(time.Minute)
	p := nth(0)
	senders[sampled].send(p)
	p.Payload[99]++
	senders[ingress.SampleEvery].send(p)
	if got := endNow(s); got.Delivered != 2 || got.Wrong != 1 {
		t.Errorf("%+v", got.Counts)
	}
}

func TestTheSampleProvesChecksums(t *testing.T) {
	t.Parallel()
	s, senders := openOnWire(t, Config{Streams: 2})
	s.Begin(time.Minute)
	raw := must(netns.Open(s.config.Bed.Server.Namespace, func() (net.PacketConn, error) { return net.ListenPacket("ip4:udp", "") }))
	defer raw.Close()
	for _, sender := range senders {
		payload := must(nth(0).Marshal())
		header := must(binary.Append(nil, binary.BigEndian, []uint16{4000, sender.to.Port(), uint16(8 + len(payload)), 1}))
		// Two checksums, since one may be right by chance.
		for range 2 {
			must(raw.WriteTo(append(header, payload...), &net.IPAddr{IP: sender.to.Addr().AsSlice()}))
			header[7]++
		}
	}
	// The other stream's two show that they went to no socket.
	if got := endNow(s); got.Damaged == 0 || got.Damaged+got.Delivered != 3 || got.Duplicates != 1 {
		t.Errorf("%+v", got.Counts)
	}
}

func TestRTPWithAnExtensionGoesToASocket(t *testing.T) {
	t.Parallel()
	s, senders := openOnWire(t, Config{Streams: 2})
	s.Begin(time.Minute)
	for n := range 3 {
		p := nth(n)
		if err := p.SetExtension(1, make([]byte, 16)); err != nil {
			t.Fatal(err)
		}
		senders[noted].send(p)
	}
	if got := endNow(s); got.Delivered != 3 || got.Wrong != 0 {
		t.Errorf("%+v", got.Counts)
	}
}

func TestOnlyAWrongPortDrawsAnICMPError(t *testing.T) {
	t.Parallel()
	s, _ := openOnWire(t, Config{Streams: 2})
	s.Begin(time.Minute)
	isRefused := func(to netip.AddrPort, portOffset uint16, patience time.Duration) bool {
		conn := must(netns.Open(s.config.Bed.Server.Namespace, func() (net.Conn, error) {
			return net.Dial("udp", netip.AddrPortFrom(to.Addr(), to.Port()+portOffset).String())
		}))
		defer conn.Close()
		must(conn.Write(must(nth(0).Marshal())))
		_ = conn.SetReadDeadline(time.Now().Add(patience))
		_, err := conn.Read(make([]byte, 1))
		return errors.Is(err, syscall.ECONNREFUSED)
	}
	for _, to := range []netip.AddrPort{s.Addr(sampled), s.Addr(noted), s.DiscardAddr(7)} {
		if isRefused(to, 1, 50*time.Millisecond) {
			t.Errorf("the RTCP of %s was refused", to)
		}
	}
	if !isRefused(s.Addr(noted), 2, 10*time.Second) {
		t.Error("a wrong port was not refused")
	}
	if got := endNow(s); got.Delivered != 0 {
		t.Errorf("%+v", got.Counts)
	}
}

// The server's socket checks the frames' checksums, and would see a decoy as a repeat.
func TestSendsBackOnTheWireFromEachStreamsAddress(t *testing.T) {
	t.Parallel()
	s, senders := openOnWire(t, Config{Streams: 3, SendBack: true})
	for _, sender := range senders {
		seen := map[uint16]bool{}
		for range 25 {
			var p rtp.Packet
			data := make([]byte, 1500)
			_ = sender.conn.SetReadDeadline(time.Now().Add(10 * time.Second))
			size, from, err := sender.conn.ReadFromUDPAddrPort(data)
			if err != nil || from != sender.to || p.Unmarshal(data[:size]) != nil || len(p.Payload) != 160 || seen[p.SequenceNumber] {
				t.Fatalf("%d bytes from %v with number %d, want new RTP from %v: %v", size, from, p.SequenceNumber, sender.to, err)
			}
			seen[p.SequenceNumber] = true
		}
	}
	if damaged := must(s.config.Bed.Server.Damaged()); damaged != 0 {
		t.Errorf("%d were damaged", damaged)
	}
}

func TestAllocatesNothingOnTheWire(t *testing.T) {
	s, senders := openOnWire(t, Config{Streams: 2, SendBack: true})
	s.Begin(time.Minute)
	s.mu.Lock()
	defer s.mu.Unlock()
	p, data, now := nth(0), make([]byte, 172), time.Now()
	allocations := testing.AllocsPerRun(100, func() {
		p.SequenceNumber++
		_, _ = p.MarshalTo(data)
		_, _ = senders[noted].conn.WriteToUDPAddrPort(data, senders[noted].to)
		s.drainAll()
		now = now.Add(usualPacketTime)
		s.sendBack(now)
	})
	if allocations != 0 || s.tally.Delivered == 0 || s.tally.SentBack == 0 {
		t.Errorf("%v allocations a packet, with %+v", allocations, s.tally.Counts)
	}
}
