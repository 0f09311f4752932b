package rtpengine

import (
	"encoding/base64"
	"encoding/binary"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/pion/rtcp"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/rtpengine/internal/reception"
)

const (
	// RFC 3550 §6.2. With two members the minimum interval always applies.
	firstReportInterval = 2500 * time.Millisecond
	laterReportInterval = 5 * time.Second
	reportSweep         = 100 * time.Millisecond
	reportsAtOnce       = 64

	cnameEntropy = 12 // bytes, RFC 7022 §4.2
	cnameSize    = cnameEntropy / 3 * 4

	descriptionSize = (2 + cnameSize + 1 + 3) &^ 3 // the item, a null, and padding

	ntpEpochOffset = 2208988800 // seconds from 1900 to 1970
)

// rtcpState is guarded by the stream's controlMu.
type rtcpState struct {
	due       *atomic.Int64 // in the engine's reportsDue; may be read without the lock
	sentAtEnd [2]uint32     // packets sent by the last report, and by the one before
	reported  bool
	cname     [cnameEntropy]byte
	heard     peerReport
}

// reportInterval is RFC 3550 §6.3.1, steps 4 and 5.
func reportInterval(minimum time.Duration) time.Duration {
	const compensation = 1.21828
	return time.Duration(float64(minimum) * (0.5 + rand.Float64()) / compensation)
}

// report sends every stream's RTCP. One sweep wakes the process far less often
// than a timer for each stream would.
func (e *Engine) report() {
	sweep := time.NewTimer(reportSweep)
	defer sweep.Stop()
	for {
		if e.openStreams() == 0 {
			select {
			case <-e.opened:
			case <-e.done:
				return
			}
		}
		sweep.Reset(reportSweep)
		select {
		case <-sweep.C:
		case <-e.done:
			return
		}
		e.sendDueReports(e.now())
	}
}

func (e *Engine) sendDueReports(now time.Duration) {
	var sent int
	for pair := range e.reportsDue {
		if s := e.ports.streams[pair].Load(); s != nil && time.Duration(e.reportsDue[pair].Load()) <= now {
			s.reportIfDue(now)
			if sent++; sent%reportsAtOnce == 0 {
				runtime.Gosched() // a pacer may be due
			}
		}
	}
}

func (s *Stream) reportIfDue(now time.Duration) {
	s.controlMu.Lock()
	defer s.controlMu.Unlock()
	if s.closed.Load() || time.Duration(s.rtcp.due.Load()) > now {
		return
	}
	s.rtcp.due.Store(int64(now + reportInterval(laterReportInterval)))
	s.pollRTCP()
	s.sendReport(false)
}

func (s *Stream) sendGoodbye() {
	if s.rtcp.reported || s.packetsSent.Load() > 0 { // RFC 3550 §6.3.7
		s.sendReport(true)
	}
}

// sendReport sends a compound packet (RFC 3550 §6.1). It is written here since
// pion/rtcp allocates to marshal.
func (s *Stream) sendReport(goodbye bool) {
	sent := uint32(s.packetsSent.Load())
	isSender := sent != s.rtcp.sentAtEnd[1] // §6.4
	if !s.remoteRTCP().IsValid() || s.peer.Opaque || s.peer.SenderReportsOnly && !isSender {
		return
	}
	room := s.shard.scratch.borrow()
	defer s.shard.scratch.giveBack(room)
	b, now := room.plain[:0], time.Now()

	blocks := make([]rtcp.ReceptionReport, 0, reception.MaxBlocks)
	if s.listener != nil {
		blocks = s.listener.meter.AppendBlocks(blocks, now.Sub(s.engine.epoch))
	}
	count := uint8(len(blocks))
	if isSender {
		b = s.appendHead(b, rtcp.TypeSenderReport, count, netio.SenderInfoSize+count*netio.ReportBlockSize)
		b = binary.BigEndian.AppendUint64(b, ntpTime(now))
		b = binary.BigEndian.AppendUint32(b, s.clock.read(now.Sub(s.engine.epoch)))
		b = binary.BigEndian.AppendUint32(b, sent)
		b = binary.BigEndian.AppendUint32(b, uint32(s.octetsSent.Load()))
	} else {
		b = s.appendHead(b, rtcp.TypeReceiverReport, count, count*netio.ReportBlockSize)
	}
	for _, r := range blocks {
		for _, word := range [...]uint32{r.SSRC, uint32(r.FractionLost)<<24 | r.TotalLost, r.LastSequenceNumber, r.Jitter, r.LastSenderReport, r.Delay} {
			b = binary.BigEndian.AppendUint32(b, word)
		}
	}
	s.rtcp.sentAtEnd, s.rtcp.reported = [2]uint32{sent, s.rtcp.sentAtEnd[0]}, true

	description := [descriptionSize]byte{byte(rtcp.SDESCNAME), cnameSize}
	base64.StdEncoding.Encode(description[2:], s.rtcp.cname[:])
	b = append(s.appendHead(b, rtcp.TypeSourceDescription, 1, descriptionSize), description[:]...)
	if goodbye {
		b = s.appendHead(b, rtcp.TypeGoodbye, 1, 0)
	}
	if s.protector != nil {
		s.sendMu.Lock()
		b = s.protector.ProtectRTCP(b)
		s.sendMu.Unlock()
	}
	if b != nil {
		s.sendRTCP(b)
	}
}

// appendHead begins a packet that has size bytes after the SSRC.
func (s *Stream) appendHead(b []byte, kind rtcp.PacketType, count, size uint8) []byte {
	b = append(b, rtpVersion<<6|count, byte(kind), 0, 1+size/4)
	return binary.BigEndian.AppendUint32(b, s.ssrc)
}

func ntpTime(t time.Time) uint64 {
	return uint64(t.Unix()+ntpEpochOffset)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}
