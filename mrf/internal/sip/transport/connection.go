package transport

import (
	"bytes"
	"errors"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/internal/work"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

const (
	// messageTimeout is how long a message may take from its first byte to its last.
	messageTimeout = 30 * time.Second
	writeTimeout   = 5 * time.Second
	// lingerTimeout lets the response to an unframeable message out before the close.
	lingerTimeout = 200 * time.Millisecond
)

// connection carries messages over TCP or TLS, whichever end opened it.
type connection struct {
	net.Conn
	socket net.Conn // below TLS; closing it never blocks
	flow   Flow
	idle   time.Duration
	unread []byte // from the peer, not yet a whole message
	run    streamRun

	mu         sync.Mutex
	state      connectionState
	unanswered []letter
}

// read delivers messages until the connection ends.
func (c *connection) read() error {
	var turn work.Turn
	for {
		data, err := c.nextMessage()
		if err != nil {
			return err
		}
		began := time.Now()
		c.flow.receive(data, c.run.backlog())
		c.forgetAnswered()
		turn.Charge(began)
	}
}

func (c *connection) write(l letter) error {
	_ = c.SetWriteDeadline(time.Now().Add(writeTimeout)) // fails only once closed, as the write will
	kept := c.remember(l)
	_, err := c.Write(l.data)
	if err != nil {
		c.socket.Close() // half a message may have gone out
	}
	if kept && l.unanswered != nil {
		return nil // settleUnanswered deals with a failure
	}
	return err
}

func (c *connection) nextMessage() ([]byte, error) {
	const readSize = 4096
	var deadline time.Time
	var framer sipmsg.Framer
	for {
		started := c.skipKeepAlives()
		if started {
			size, err := framer.Frame(c.unread)
			if err == nil {
				message := c.unread[:size]
				c.unread = c.unread[size:]
				return message, nil
			}
			if !errors.Is(err, sipmsg.ErrIncomplete) {
				c.flow.refuseMalformed(c.unread, err)
				time.Sleep(lingerTimeout)
				return nil, err
			}
			if deadline.IsZero() {
				deadline = time.Now().Add(min(messageTimeout, c.idle))
			}
			_ = c.SetReadDeadline(deadline) // fails only once closed, as the read will
		} else {
			_ = c.SetReadDeadline(time.Now().Add(c.idle))
		}
		c.unread = slices.Grow(c.unread, readSize)
		began := time.Now()
		n, err := c.Read(c.unread[len(c.unread):cap(c.unread)])
		c.run.add(n, time.Since(began))
		if c.unread = c.unread[:len(c.unread)+n]; n == 0 && err != nil {
			return nil, err
		}
	}
}

// skipKeepAlives answers each ping (RFC 5626 section 4.4.1), and reports whether a message
// has begun.
func (c *connection) skipKeepAlives() bool {
	const ping, pong = "\r\n\r\n", "\r\n"
	for bytes.HasPrefix(c.unread, []byte(ping)) {
		c.unread = c.unread[len(ping):]
		c.flow.withoutDialling().Send([]byte(pong), nil)
	}
	if bytes.HasPrefix([]byte(ping), c.unread) {
		return false
	}
	c.unread = bytes.TrimLeft(c.unread, pong)
	return len(c.unread) > 0
}
