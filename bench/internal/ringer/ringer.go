// Package ringer places ringback calls on mrf from ready-made text: INVITE, PRACK, CANCEL and ACK,
// over UDP. They are the messages of a caller.Dialer at a fraction of its cost, which matters where the
// generator shares its cores with the server. It reads responses only in the form that mrf writes.
// A Surge is cheaper still, and is for overload.
package ringer

import (
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/mrf/caller"
)

// sweepEvery is how late a retransmission may be.
const sweepEvery = 50 * time.Millisecond

// Ringer is one SIP socket. It may be used from any goroutine.
type Ringer struct {
	conn    *net.UDPConn
	server  netip.AddrPort
	script  script
	reading sync.WaitGroup

	retransmissions atomic.Uint64

	mu    sync.Mutex
	calls map[callID]*Call
}

// Open takes over a socket, from which it calls a URI at a server.
func Open(conn *net.UDPConn, server netip.AddrPort, uri string) *Ringer {
	_ = conn.SetReadBuffer(4 << 20) // a smaller buffer still works
	r := &Ringer{conn: conn, server: server, script: newScript(conn.LocalAddr().String(), uri), calls: map[callID]*Call{}}
	r.reading.Go(r.read)
	return r
}

// Dial is like that of a caller.Dialer. The events are Progressed and Ended, and have no Format.
func (r *Ringer) Dial(how caller.Dialing) *Call {
	c := &Call{ringer: r, id: callID(rand.Uint64()), onEvent: how.OnEvent, deadline: time.Now().Add(timeout)}
	text := r.script.invite(c.id, how.Media)
	r.mu.Lock()
	r.calls[c.id] = c
	c.invite.start(text, timeout)
	r.mu.Unlock()
	r.send(text)
	return c
}

// Retransmissions counts the requests that were sent again.
func (r *Ringer) Retransmissions() uint64 { return r.retransmissions.Load() }

// Close abandons the calls, and releases the socket.
func (r *Ringer) Close() {
	r.conn.Close()
	r.reading.Wait()
}

// send takes a failure for a loss like any other.
func (r *Ringer) send(text []byte) { _, _ = r.conn.WriteToUDPAddrPort(text, r.server) }

// read is the only goroutine that gives events. It holds no lock meanwhile, so a handler may hang up.
func (r *Ringer) read() {
	datagram := make([]byte, 4096)
	for err := os.ErrDeadlineExceeded; !errors.Is(err, net.ErrClosed); {
		if errors.Is(err, os.ErrDeadlineExceeded) {
			r.sweep()
			_ = r.conn.SetReadDeadline(time.Now().Add(sweepEvery)) // fails only once closed
		}
		var size int
		if size, err = r.conn.Read(datagram); err == nil {
			r.receive(datagram[:size])
		}
	}
}

func (r *Ringer) receive(datagram []byte) {
	res, isResponse := parseResponse(datagram)
	if !isResponse {
		return
	}
	// Also for a call that is over, whose first ACK was lost.
	if res.isFailureOfInvite() {
		r.send(r.script.ack(res.id, res.to))
	}
	var event caller.Event
	r.mu.Lock()
	c := r.calls[res.id]
	if c != nil {
		event = c.receive(&res)
	}
	r.mu.Unlock()
	if event.Kind != 0 {
		c.emit(event)
	}
}

func (r *Ringer) sweep() {
	var abandoned []*Call
	now := time.Now()
	r.mu.Lock()
	for _, c := range r.calls {
		if !c.deadline.IsZero() && now.After(c.deadline) {
			delete(r.calls, c.id)
			abandoned = append(abandoned, c)
			continue
		}
		for _, request := range []*request{&c.invite, &c.prack, &c.cancel} {
			if request.isDue(now) {
				r.retransmissions.Add(1)
				r.send(request.text)
			}
		}
	}
	r.mu.Unlock()
	for _, c := range abandoned {
		c.emit(caller.Event{Kind: caller.Ended, Err: caller.ErrNoResponse})
	}
}
