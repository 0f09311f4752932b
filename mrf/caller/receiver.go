package caller

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/rtpengine"
)

const (
	rtpVersion = 2
	// drainTime lets the packets that were sent just before a call's end arrive.
	drainTime = 20 * time.Millisecond
	// backlogTime bounds the reading of those that wait, should the mark of their end be lost.
	backlogTime = 2 * time.Second
)

// receiver is the media ports of one call, and the goroutine that reads them.
type receiver struct {
	// rtcp is never read. It is held so that reports do not land in someone else's port.
	rtp, rtcp *net.UDPConn
	reading   sync.WaitGroup

	mu        sync.Mutex
	recording *recording
}

func listen(addr netip.Addr, began time.Time, limit time.Duration) (*receiver, error) {
	r := &receiver{recording: newRecording(limit)}
	var err error
	if r.rtp, r.rtcp, err = bindPair(addr); err != nil {
		return nil, fmt.Errorf("RTP ports on %s: %w", addr, err)
	}
	r.reading.Go(func() { r.read(began) })
	return r, nil
}

// bindPair binds an even port and the next (RFC 3550 section 11).
func bindPair(addr netip.Addr) (even, odd *net.UDPConn, err error) {
	const attempts = 32
	bind := func(port uint16) (*net.UDPConn, error) {
		return net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, port)))
	}
	for range attempts {
		if even, err = bind(0); err != nil {
			break
		}
		port := localAddr(even).Port()
		if odd, err = bind(port ^ 1); err != nil {
			even.Close()
			continue
		}
		if port%2 == 1 {
			even, odd = odd, even
		}
		return even, odd, nil
	}
	return nil, nil, err
}

func localAddr(conn *net.UDPConn) netip.AddrPort {
	return unmap(conn.LocalAddr().(*net.UDPAddr).AddrPort())
}

func unmap(addr netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}

func (r *receiver) port() uint16 { return localAddr(r.rtp).Port() }

func (r *receiver) read(began time.Time) {
	datagram := make([]byte, maxDatagram)
	var packet rtp.Packet
	own := localAddr(r.rtp)
	for {
		size, source, err := r.rtp.ReadFromUDPAddrPort(datagram)
		if errors.Is(err, net.ErrClosed) || errors.Is(err, os.ErrDeadlineExceeded) || unmap(source) == own {
			return
		}
		if err != nil || packet.Unmarshal(datagram[:size]) != nil || packet.Version != rtpVersion {
			continue
		}
		r.mu.Lock()
		r.recording.add(&packet, unmap(source), time.Since(began))
		r.mu.Unlock()
	}
}

// send uses the port that receives, as the far end expects (RFC 4961).
func (r *receiver) send(packet *rtp.Packet, to netip.AddrPort) {
	if datagram, err := packet.Marshal(); err == nil {
		_, _ = r.rtp.WriteToUDPAddrPort(datagram, to) // a loss like any other
	}
}

func (r *receiver) expect(format rtpengine.Format) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.recording.formats[format.PayloadType] = format
}

func (r *receiver) gate(audible map[netip.AddrPort]bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.recording.audible = audible
}

// close sends the reader a mark, which queues behind the audio. A deadline alone would
// drop what waits whenever the machine stalls.
func (r *receiver) close() {
	time.Sleep(drainTime)
	_, err := r.rtp.WriteToUDPAddrPort([]byte{0}, localAddr(r.rtp))
	if err != nil || r.rtp.SetReadDeadline(time.Now().Add(backlogTime)) != nil {
		r.rtp.Close()
	}
	r.reading.Wait()
	r.rtp.Close()
	r.rtcp.Close()
}
