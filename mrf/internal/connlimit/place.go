package connlimit

import (
	"net"
	"sync"
	"sync/atomic"
)

// Use is how much a connection would be missed.
type Use uint8

// The uses, in the order of closing.
const (
	Unwanted Use = iota // a stranger's
	Idle
	Busy // never closed to make room
)

// Place is room for one connection. That of a nil Share is nil, and does nothing.
type Place struct {
	share       *Share
	conn        *conn
	released    sync.Once
	isOverdrawn bool
}

// Hold returns the connection to be used in place of socket. Closing it releases the place.
// use is asked from any goroutine.
func (p *Place) Hold(socket net.Conn, use func() Use) net.Conn {
	if p == nil {
		return socket
	}
	p.conn = &conn{Conn: socket, place: p, use: use}
	p.conn.touch()
	p.share.mu.Lock()
	defer p.share.mu.Unlock()
	p.share.places[p] = struct{}{}
	return p.conn
}

// Release is for a place whose connection could not be made.
func (p *Place) Release() {
	if p == nil {
		return
	}
	p.released.Do(func() {
		p.share.mu.Lock()
		defer p.share.mu.Unlock()
		delete(p.share.places, p)
		p.share.open.Add(-1)
		if p.isOverdrawn {
			p.share.overdrawn--
		}
	})
}

// conn notes when it last carried anything.
type conn struct {
	net.Conn
	place    *Place
	use      func() Use
	lastUsed atomic.Int64 // by the share's clock
}

func (c *conn) touch() { c.lastUsed.Store(int64(c.place.share.clock())) }

func (c *conn) Read(data []byte) (int, error) {
	defer c.touch()
	return c.Conn.Read(data)
}

func (c *conn) Write(data []byte) (int, error) {
	c.touch()
	return c.Conn.Write(data)
}

func (c *conn) Close() error {
	defer c.place.Release()
	return c.Conn.Close()
}
