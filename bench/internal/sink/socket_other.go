//go:build !linux || portable

package sink

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

// KernelTimestamps is false here: a packet's time is when a goroutine got to read it.
const KernelTimestamps = false

var origin = time.Now()

func clock() time.Duration { return time.Since(origin) }

// socket is read by a goroutine, which notes the time and queues the packet for the Sink.
type socket struct {
	conn    *net.UDPConn
	port    uint16
	reading sync.WaitGroup
	queue   chan arrival
	dropped atomic.Int64
}

type arrival struct {
	data [maxDatagram]byte
	size int
	from netip.AddrPort
	at   time.Duration
}

type batch struct {
	buffers   [batchSize][maxDatagram]byte
	datagrams [batchSize]datagram
}

func newBatch() *batch { return &batch{} }

func canBindAllLoopback() bool { return false }

func bind(local place, port uint16) (*socket, error) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(local.addr, port)))
	if err != nil {
		return nil, err
	}
	return &socket{conn: conn, port: conn.LocalAddr().(*net.UDPAddr).AddrPort().Port()}, nil
}

// listen readies the socket to be read, and returns the size of the buffer that it got.
func (s *socket) listen(buffer int) int {
	buffer = min(buffer, 4<<20)
	_ = s.conn.SetReadBuffer(buffer) // a smaller buffer still works
	s.queue = make(chan arrival, buffer/maxDatagram)
	s.reading.Go(func() {
		var a arrival
		for {
			var err error
			if a.size, a.from, err = s.conn.ReadFromUDPAddrPort(a.data[:]); errors.Is(err, net.ErrClosed) {
				return
			} else if err != nil {
				continue // Windows reports ICMP messages this way
			}
			a.at = clock()
			select {
			case s.queue <- a:
			default:
				s.dropped.Add(1)
			}
		}
	})
	return buffer
}

func (s *socket) drops() int64 { return s.dropped.Load() }

func (s *socket) close() {
	s.conn.Close()
	s.reading.Wait()
}

func (s *socket) read(b *batch) []datagram {
	count := min(len(s.queue), batchSize)
	for i := range count {
		a, d := <-s.queue, &b.datagrams[i]
		b.buffers[i] = a.data
		d.data, d.from, d.at = b.buffers[i][:a.size], netip.AddrPortFrom(a.from.Addr().Unmap(), a.from.Port()), a.at
	}
	return b.datagrams[:count]
}

func (s *socket) write(b *batch, count int) (sent int) {
	for i := range count {
		if _, err := s.conn.WriteToUDPAddrPort(b.datagrams[i].data, b.datagrams[i].from); err == nil {
			sent++
		}
	}
	return sent
}
