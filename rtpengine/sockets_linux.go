package rtpengine

import (
	"net/netip"

	"github.com/pion/rtp"
	"golang.org/x/sys/unix"
)

const (
	maxReadsAtOnce = 32   // so that one flooded socket does not keep others waiting
	maxDiscards    = 4096 // the default buffer holds a few hundred
	// unwantedBeforeFilter is how many useless datagrams cost about as much as
	// attaching a filter. Calls that send no audio never pay for one.
	unwantedBeforeFilter = 8
)

// rawSockets are connected, so the kernel keeps their route and drops what
// strangers send.
type rawSockets struct {
	transport      *rawTransport
	stream         *Stream
	media, control int
	unwanted       int // the filter is attached once this reaches unwantedBeforeFilter
}

func (r *rawSockets) connect(peer Peer) error {
	former := r.stream.peer
	if peer.RTP.IsValid() && peer.RTP != former.RTP {
		if err := r.aim(r.media, peer.RTP); err != nil {
			if former.RTP.IsValid() {
				_ = r.aim(r.media, former.RTP) // it worked before
			}
			return err
		}
		if !former.RTP.IsValid() {
			discardQueued(r.media)
		}
	}
	if ip := peer.RTCP.Addr(); ip.IsValid() && ip != former.RTCP.Addr() {
		// Port 0 admits any port of that host. Should this fail, so does
		// sending, which costs the stream only its reports.
		_ = r.aim(r.control, netip.AddrPortFrom(ip, 0))
		if !former.RTCP.IsValid() {
			discardQueued(r.control)
		}
	}
	if peer.DTMFPayloadType != former.DTMFPayloadType {
		if r.unwanted >= unwantedBeforeFilter {
			_ = unix.SetsockoptInt(r.media, unix.SOL_SOCKET, unix.SO_DETACH_FILTER, 0) // fails if attaching did
		}
		r.unwanted = 0
	}
	return nil
}

func (r *rawSockets) aim(fd int, to netip.AddrPort) error {
	if r.stream.local.IsUnspecified() {
		disconnect(fd) // or the source address chosen for the last peer would stay
	}
	return connect(fd, to)
}

// discardQueued empties a socket of what anyone could send it before it was connected,
// which would leave no room for the peer.
func discardQueued(fd int) {
	var scrap [1]byte
	for range maxDiscards {
		if _, _, errno := receiveFrom(fd, scrap[:]); errno == unix.EAGAIN {
			return
		}
	}
}

func (r *rawSockets) sendRTP(b []byte) error { return sendTo(r.media, b, netip.AddrPort{}) }

func (r *rawSockets) sendRTCP(b []byte) error { return sendTo(r.control, b, r.stream.peer.RTCP) }

// pollRTCP also clears a pending ICMP error, which would refuse the next report.
func (r *rawSockets) pollRTCP() {
	if !r.stream.peer.RTCP.IsValid() {
		return
	}
	buffer := r.stream.engine.buffers.borrow()
	defer r.stream.engine.buffers.giveBack(buffer)
	for range maxReadsAtOnce {
		n, from, errno := receiveFrom(r.control, buffer[:])
		if errno == unix.EAGAIN {
			return
		}
		if errno == 0 {
			r.stream.receiveRTCP(from.Addr(), buffer[:n])
		}
	}
}

func (r *rawSockets) readRTP(buffer []byte, scratch *rtp.Packet) {
	s := r.stream
	if !s.lockIfOpen() {
		return
	}
	defer s.controlMu.Unlock()
	for range maxReadsAtOnce {
		n, from, errno := receiveFrom(r.media, buffer)
		if errno == unix.EAGAIN {
			return
		}
		if errno != 0 { // an ICMP error, which comes before what is queued, and which reading clears
			continue
		}
		if !s.receiveRTP(from, buffer[:n], scratch) && r.unwanted < unwantedBeforeFilter {
			if r.unwanted++; r.unwanted == unwantedBeforeFilter {
				r.keepOnlyEvents(s.peer.DTMFPayloadType)
			}
		}
	}
}

// keepOnlyEvents has the kernel drop everything but telephone events. If it
// refuses, readRTP goes on doing so.
func (r *rawSockets) keepOnlyEvents(dtmfPayloadType uint8) {
	program := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_B | unix.BPF_ABS, K: udpHeaderSize + 1},
		{Code: unix.BPF_ALU | unix.BPF_AND | unix.BPF_K, K: maxPayloadType},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: uint32(dtmfPayloadType), Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: udpHeaderSize + maxDatagramSize},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0},
	}
	if dtmfPayloadType == 0 {
		program = program[len(program)-1:]
	}
	attachFilter(r.media, program)
}

func (r *rawSockets) close() {
	r.transport.forget(r.stream)
	closeAll(r.media, r.control)
}
