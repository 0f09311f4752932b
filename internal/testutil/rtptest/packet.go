package rtptest

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
)

// Packet is an RTP packet as it arrived.
type Packet struct {
	rtp.Packet
	From netip.AddrPort
	At   time.Time
}

// Parse reads a datagram that has just come. The packet shares its bytes.
func Parse(data []byte, from netip.AddrPort) (Packet, error) {
	p := Packet{From: from, At: time.Now()}
	err := p.Unmarshal(data)
	if err == nil && p.Version != 2 {
		err = fmt.Errorf("RTP version %d, want 2", p.Version)
	}
	return p, err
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
