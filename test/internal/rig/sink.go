package rig

import (
	"bytes"
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// Sink is a caller's media end: it keeps the RTP and RTCP that arrive.
type Sink struct {
	Addr netip.AddrPort // of RTP; RTCP is on the next port

	tb      testing.TB
	conn    *net.UDPConn
	mu      sync.Mutex
	packets Packets
	reports []rtcp.Packet
}

// Packet is an RTP packet as it arrived.
type Packet struct {
	rtp.Packet
	From netip.AddrPort
	At   time.Time
}

// NewSink listens on two free ports of addr.
func NewSink(tb testing.TB, addr netip.Addr) *Sink {
	tb.Helper()
	s := &Sink{tb: tb, Addr: netip.AddrPortFrom(addr, FreePorts(tb, addr, 2))}
	s.conn = s.listen(s.Addr.Port(), func(data []byte, from netip.AddrPort) error {
		p := Packet{From: from, At: time.Now()}
		err := p.Unmarshal(data)
		s.packets = append(s.packets, p)
		return err
	})
	s.listen(s.Addr.Port()+1, func(data []byte, _ netip.AddrPort) error {
		reports, err := rtcp.Unmarshal(data)
		s.reports = append(s.reports, reports...)
		return err
	})
	return s
}

// listen calls keep, under the lock, for each datagram.
func (s *Sink) listen(port uint16, keep func(data []byte, from netip.AddrPort) error) *net.UDPConn {
	s.tb.Helper()
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(s.Addr.Addr(), port)))
	if err != nil {
		s.tb.Fatal(err)
	}
	var reader sync.WaitGroup
	reader.Go(func() {
		buf := make([]byte, 2048)
		for {
			n, from, err := conn.ReadFromUDPAddrPort(buf)
			if err != nil {
				return
			}
			s.mu.Lock()
			err = keep(bytes.Clone(buf[:n]), from)
			s.mu.Unlock()
			if err != nil {
				s.tb.Errorf("bad packet from %v: %v", from, err)
			}
		}
	})
	s.tb.Cleanup(func() {
		_ = conn.Close()
		reader.Wait()
	})
	return conn
}

// Packets returns the RTP so far.
func (s *Sink) Packets() Packets {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.packets)
}

// Length returns how much G.711 has come.
func (s *Sink) Length() (length time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.packets {
		length += time.Duration(len(p.Payload)) * time.Second / audiotest.Rate
	}
	return length
}

// Reports returns the RTCP so far.
func (s *Sink) Reports() []rtcp.Packet {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.reports)
}

// AwaitGoodbye waits for the RTCP BYE that ends a stream, and then for as many
// packets as the last sender report counts, less those that went elsewhere.
func (s *Sink) AwaitGoodbye(elsewhere int) {
	s.tb.Helper()
	wait.Until(s.tb, "an RTCP BYE and every packet reported", func() bool {
		sent, ended := 0, false
		for _, report := range s.Reports() {
			switch report := report.(type) {
			case *rtcp.SenderReport:
				sent = int(report.PacketCount)
			case *rtcp.Goodbye:
				ended = true
			}
		}
		return ended && len(s.Packets())+elsewhere >= sent
	})
}

// Press waits for audio, and sends keys to its source as a phone does: each with
// updates, and its end three times (RFC 4733 §2.5.1).
func (s *Sink) Press(payloadType uint8, keys string) {
	s.tb.Helper()
	wait.Until(s.tb, "audio", func() bool { return len(s.Packets()) > 0 })
	to := s.Packets()[0].From
	header := rtp.Header{Version: 2, PayloadType: payloadType, SSRC: 0x51C4}
	for _, key := range keys {
		header.Timestamp += 1600
		for i, duration := range []uint16{160, 320, 480, 480, 480} {
			const volume, end = 10, 0x80
			event := []byte{byte(strings.IndexRune("0123456789*#ABCD", key)), volume}
			if duration == 480 {
				event[1] |= end
			}
			header.Marker = i == 0
			header.SequenceNumber++
			data, err := rtp.Packet{Header: header, Payload: binary.BigEndian.AppendUint16(event, duration)}.Marshal()
			if err == nil {
				_, err = s.conn.WriteToUDPAddrPort(data, to)
			}
			if err != nil {
				s.tb.Fatal(err)
			}
			time.Sleep(20 * time.Millisecond)
		}
	}
}

// Packets is RTP in the order of its arrival.
type Packets []Packet

// Audio decodes the packets end to end, as PCMA for payload type 8 and otherwise
// as PCMU. Time in which none were sent is left out.
func (ps Packets) Audio() audiotest.Clip {
	var clip audiotest.Clip
	for _, p := range ps {
		if p.PayloadType == 8 {
			clip = append(clip, audiotest.FromPCMA(p.Payload)...)
		} else {
			clip = append(clip, audiotest.FromPCMU(p.Payload)...)
		}
	}
	return clip
}

// Gaps returns each time, by the RTP clock, for which no packets were sent.
func (ps Packets) Gaps() []time.Duration {
	var gaps []time.Duration
	for i := 1; i < len(ps); i++ {
		if gap := ps.gapBefore(i); gap != 0 {
			gaps = append(gaps, gap)
		}
	}
	return gaps
}

func (ps Packets) gapBefore(i int) time.Duration {
	samples := int32(ps[i].Timestamp - ps[i-1].Timestamp - uint32(len(ps[i-1].Payload)))
	return time.Duration(samples) * time.Second / audiotest.Rate
}

// CheckStream fails the test unless the packets are one stream from source: one
// SSRC, no sequence number missing, and a clock that jumps only forwards and
// only at a marker (RFC 3551 §4.1).
func (ps Packets) CheckStream(tb testing.TB, source netip.AddrPort) {
	tb.Helper()
	if len(ps) == 0 {
		tb.Fatal("no RTP arrived")
	}
	for i, p := range ps {
		switch {
		case p.From != source:
			tb.Fatalf("packet %d came from %v, want %v", i, p.From, source)
		case p.SSRC != ps[0].SSRC:
			tb.Fatalf("packet %d has a new SSRC", i)
		case p.SequenceNumber != ps[0].SequenceNumber+uint16(i):
			tb.Fatalf("packet %d has sequence number %d after %d", i, p.SequenceNumber, ps[i-1].SequenceNumber)
		case i > 0 && (ps.gapBefore(i) < 0 || ps.gapBefore(i) > 0 && !p.Marker):
			tb.Fatalf("the clock jumps by %v at packet %d, whose marker is %v", ps.gapBefore(i), i, p.Marker)
		}
	}
}
