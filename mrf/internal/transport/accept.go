package transport

import (
	"bytes"
	"errors"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sipmsg"
)

const (
	// messageTimeout is how long a message may take from its first byte to its last.
	messageTimeout = 30 * time.Second
	acceptRetry    = 50 * time.Millisecond
	// lingerTimeout lets the response to an unframeable message out before the close.
	lingerTimeout = 200 * time.Millisecond
)

// quota bounds the accepted connections of one class of peer.
type quota struct {
	limit int64
	idle  time.Duration
	open  atomic.Int64
}

// guardedListener applies the quotas, and survives the errors that end sipgo's accept loop.
type guardedListener struct {
	net.Listener
	owner *listener
	// Strangers get a few short connections: a party that we called may need one for its BYE.
	trusted, strangers quota
}

func newGuardedListener(socket net.Listener, owner *listener) *guardedListener {
	return &guardedListener{
		Listener:  socket,
		owner:     owner,
		trusted:   quota{limit: 4096, idle: time.Hour},
		strangers: quota{limit: 64, idle: 5 * time.Second},
	}
}

func (g *guardedListener) Accept() (net.Conn, error) {
	for {
		conn, err := g.Listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return nil, err
		}
		if err != nil {
			time.Sleep(acceptRetry) // out of descriptors, most likely
			continue
		}
		class := &g.strangers
		if g.owner.transport.trusted(addrPort(conn.RemoteAddr()).Addr()) {
			class = &g.trusted
		}
		if class.open.Load() >= class.limit {
			conn.Close()
			continue
		}
		class.open.Add(1)
		return &screenedConn{Conn: conn, listener: g.owner, quota: class}, nil
	}
}

// screenedConn hands sipgo only whole messages that it can parse.
type screenedConn struct {
	net.Conn
	listener *listener
	quota    *quota
	release  sync.Once

	unread []byte // from the peer, not yet a whole message
	ready  []byte // screened, not yet taken by sipgo
}

func (c *screenedConn) Read(p []byte) (int, error) {
	for len(c.ready) == 0 {
		message, err := c.nextMessage()
		if err != nil {
			return 0, err
		}
		if c.ready, err = sipmsg.Screen(nil, message); err != nil {
			c.listener.refuse(message, addrPort(c.RemoteAddr()), err)
		}
	}
	n := copy(p, c.ready)
	c.ready = c.ready[n:]
	return n, nil
}

func (c *screenedConn) nextMessage() ([]byte, error) {
	const readSize = 4096
	var deadline time.Time
	for {
		started := c.skipKeepAlives()
		if started {
			size, err := sipmsg.Frame(c.unread)
			if err == nil {
				message := c.unread[:size]
				c.unread = c.unread[size:]
				return message, nil
			}
			if !errors.Is(err, sipmsg.ErrIncomplete) {
				c.listener.refuse(c.unread, addrPort(c.RemoteAddr()), err)
				time.Sleep(lingerTimeout)
				return nil, err
			}
			if deadline.IsZero() {
				deadline = time.Now().Add(min(messageTimeout, c.quota.idle))
			}
			_ = c.SetReadDeadline(deadline) // fails only once closed, as the read will
		} else {
			_ = c.SetReadDeadline(time.Now().Add(c.quota.idle))
		}
		c.unread = slices.Grow(c.unread, readSize)
		n, err := c.Conn.Read(c.unread[len(c.unread):cap(c.unread)])
		if c.unread = c.unread[:len(c.unread)+n]; n == 0 && err != nil {
			return nil, err
		}
	}
}

// skipKeepAlives answers each ping (RFC 5626 section 4.4.1), and reports whether a message
// has begun.
func (c *screenedConn) skipKeepAlives() bool {
	const ping, pong = "\r\n\r\n", "\r\n"
	for bytes.HasPrefix(c.unread, []byte(ping)) {
		c.unread = c.unread[len(ping):]
		Flow{listener: c.listener, Remote: addrPort(c.RemoteAddr())}.Send([]byte(pong), nil)
	}
	if bytes.HasPrefix([]byte(ping), c.unread) {
		return false
	}
	c.unread = bytes.TrimLeft(c.unread, pong)
	return len(c.unread) > 0
}

func (c *screenedConn) Close() error {
	c.release.Do(func() { c.quota.open.Add(-1) })
	return c.Conn.Close()
}
