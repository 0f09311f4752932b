package rtpengine

import (
	"net/netip"
	"os"
	"runtime"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/rtpengine/internal/pacer"
)

func marshalRTP(tb testing.TB, payloadType uint8, timestamp uint32, payload []byte) []byte {
	tb.Helper()
	header := rtp.Header{Version: 2, PayloadType: payloadType, SSRC: 9, Timestamp: timestamp}
	b, err := (&rtp.Packet{Header: header, Payload: payload}).Marshal()
	must(tb, err)
	return b
}

func keyPacket(tb testing.TB, timestamp uint32, code byte, end bool) []byte {
	tb.Helper()
	payload := []byte{code, 10, 0, 160}
	if end {
		payload[1] |= 0x80
	}
	return marshalRTP(tb, dtmfType, timestamp, payload)
}

func receiverReport(tb testing.TB, blocks ...rtcp.ReceptionReport) []byte {
	tb.Helper()
	b, err := rtcp.Marshal([]rtcp.Packet{&rtcp.ReceiverReport{SSRC: 9, Reports: blocks}, rtcp.NewCNAMESourceDescription(9, "phone")})
	must(tb, err)
	return b
}

func (c *call) expectDigits(digits string) {
	c.tb.Helper()
	for _, digit := range digits {
		c.expect(Event{Kind: Digit, Digit: digit})
	}
}

func TestOneDigitForEachKeyPress(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		c := connectCall(t, newEngine(t, Config{Backend: backend}))
		key := func(timestamp uint32, code byte, ends ...bool) {
			for _, end := range ends {
				c.media.Send(c.Port(), keyPacket(t, timestamp, code, end))
			}
		}
		key(1000, 5, false, false, true, true, true)
		key(2000, 5, true, true) // its start is lost
		key(3000, 11, false)     // its end is lost
		key(2000, 5, true)       // late
		key(4000, 16, true)      // a hook flash
		key(5000, 10, false)
		key(5000+0xFFFF, 10, false, true) // still held
		key(0, 15, true)                  // the sender's clock restarts
		c.expectDigits("55#*D")

		c.site.listen(t, loopback).Send(c.Port(), keyPacket(t, 100, 1, true))
		c.media.Send(c.Port(), nil)
		c.media.Send(c.Port(), keyPacket(t, 200, 2, true)[:14])
		c.media.Send(c.Port(), marshalRTP(t, 0, 300, []byte{3, 0, 0, 160}))
		c.media.Send(c.Port(), marshalRTP(t, dtmfType, 400, []byte{4, 10, 0, 0})) // of no duration
		c.media.Send(c.Port(), marshalRTP(t, dtmfType, 500, []byte{0, 10, 0, 0})) // which some presses begin with
		key(500, 0, true)
		c.expectDigits("0")
	})
}

func TestDigitsAmidAudioAndAfterANewPayloadType(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		c := connectCall(t, newEngine(t, Config{Backend: backend}))
		for round, payloadType := range []uint8{dtmfType, dtmfType, 96, 96} {
			c.far.DTMFPayloadType = payloadType
			must(t, c.Connect(c.far))
			for range 20 {
				c.media.Send(c.Port(), marshalRTP(t, 0, 0, noise(160)))
			}
			marked := marshalRTP(t, payloadType, uint32(round), []byte{9, 0, 0, 160})
			marked[1] |= 0x80
			c.media.Send(c.Port(), marked)
			c.expectDigits("9")
		}
	})
}

func TestSenderReportsAndGoodbye(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		before := time.Now()
		e := newEngine(t, Config{Backend: backend})
		c, held, mute := connectCall(t, e), connectCall(t, e), connectCall(t, e)
		mute.Close()
		held.far.Paused = true
		must(t, held.Connect(held.far))
		must(t, c.Play(once(noise(480))))
		first := c.packets(3)[0]
		after := time.Now()

		if report, ok := c.report()[0].(*rtcp.SenderReport); !ok || report.SSRC != first.SSRC {
			t.Fatalf("first report: %v", report)
		}
		c.rtcp.due.Store(int64(pacer.Never)) // after a second report, the last would be a receiver's
		if report, ok := held.report()[0].(*rtcp.ReceiverReport); !ok {
			t.Errorf("report of a paused stream: %v", report)
		}
		must(t, e.Close())
		last := c.report()
		for len(last) < 3 {
			last = c.report()
		}
		if bye, ok := last[2].(*rtcp.Goodbye); !ok || bye.Sources[0] != first.SSRC {
			t.Errorf("last report: %v", last)
		}
		report, ok := last[0].(*rtcp.SenderReport)
		if !ok || report.PacketCount != 3 || report.OctetCount != 480 {
			t.Fatalf("last report: %v", last)
		}
		// The report's two clocks must place the first packet when it was sent.
		wall := time.Unix(int64(report.NTPTime>>32)-2208988800, int64(report.NTPTime&0xFFFFFFFF*1e9>>32))
		sent := wall.Add(-time.Duration(report.RTPTime-first.Timestamp) * sampleTime)
		if slack := 30 * time.Millisecond; sent.Before(before.Add(-slack)) || sent.After(after.Add(slack)) {
			t.Errorf("reports place the first packet at %v, not from %v to %v", sent, before, after)
		}
		if len(mute.control.Queued(mute.Port()+1)) > 0 {
			t.Error("BYE from a stream that never sent")
		}
	})
}

// refusingOnce fails as a socket does after an ICMP error, or package net's after a stall.
type refusingOnce struct {
	netio.Port
	refused bool
}

func (r *refusingOnce) SendRTCP(b []byte) error {
	if !r.refused {
		r.refused = true
		return os.ErrDeadlineExceeded
	}
	return r.Port.SendRTCP(b)
}

func TestARefusedGoodbyeIsSentAgain(t *testing.T) {
	t.Parallel()
	b := startBench(t, usualPCMU, once(noise(160)))
	b.rest()
	b.port = &refusingOnce{Port: b.port}
	b.Close()
	if report := b.report(); len(report) != 3 {
		t.Errorf("got %v, want a BYE", report)
	}
}

func TestPeersReportGivesLossAndJitter(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		c := connectCall(t, newEngine(t, Config{Backend: backend}))
		otherPort := c.site.listen(t, loopback)
		otherPort.Send(c.Port()+1, receiverReport(t,
			rtcp.ReceptionReport{SSRC: c.ssrc, TotalLost: 0xFFFFFE, Jitter: 80}, rtcp.ReceptionReport{SSRC: c.ssrc + 1, TotalLost: 5}))
		if backend != BackendIOUring && backend != BackendSend {
			wait.Until(t, "the report is read", func() bool { return c.Stats().Reported })
		}
		untrue := receiverReport(t, rtcp.ReceptionReport{SSRC: c.ssrc, TotalLost: 99})
		c.control.Send(c.Port()+1, untrue[:20])
		if runtime.GOOS == "linux" { // others have one loopback address
			c.site.listen(t, loopback.Next()).SendTo(netip.AddrPortFrom(c.local, c.Port()+1), untrue)
		}
		time.Sleep(quiet)
		want := StreamStats{Local: netip.AddrPortFrom(c.site.server(loopback), c.Port()), Remote: c.far.RTP, Reported: true, PacketsLost: -2, Jitter: 10 * time.Millisecond}
		if got, again := c.Close(), c.Close(); got != want || again != want {
			t.Errorf("got %+v and %+v, want %+v", got, again, want)
		}
	})
}
