package transport

import (
	"errors"
	"io"
	"slices"
	"time"
)

const (
	// maxUnanswered bounds what one connection remembers. Further requests are left to their timers.
	maxUnanswered = 256
	// reconnectTime is T1. After an orderly close, the peer may still open a connection for its
	// response (RFC 3261 section 18.2.2).
	reconnectTime = 500 * time.Millisecond
)

type connectionState uint8

const (
	proven connectionState = iota
	// A peer that we dialled has sent no message. It may yet turn us away: TLS 1.3 refuses a
	// client's certificate only after the handshake.
	unproven
	ended
)

var errClosedUnanswered = errors.New("the connection was closed with no response")

func (l letter) isUnanswered() bool { return l.unanswered != nil && l.unanswered() }

// remember keeps a request until it is answered, and any message until the peer has sent one.
func (c *connection) remember(l letter) (kept bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if kept = (c.state == unproven || c.state == proven && l.unanswered != nil) && len(c.unanswered) < maxUnanswered; kept {
		c.unanswered = append(c.unanswered, l)
	}
	return kept
}

// forgetAnswered follows each message from the peer.
func (c *connection) forgetAnswered() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.state = proven
	c.unanswered = slices.DeleteFunc(c.unanswered, func(l letter) bool { return !l.isUnanswered() })
}

// settleUnanswered follows the end of a connection (RFC 3261 section 18.4).
func (s *streams) settleUnanswered(c *connection, cause error) {
	c.mu.Lock()
	letters, state := c.unanswered, c.state
	c.unanswered, c.state = nil, ended
	c.mu.Unlock()

	orderly := errors.Is(cause, io.EOF)
	var mayBeAnswered []letter
	for _, l := range letters {
		switch {
		case state == unproven && (l.flow.optional || !orderly):
			c.flow.noteFailure(cause)
			l.fail(cause)
		case !l.isUnanswered():
		case state == proven && !l.repeated:
			// A peer may close an idle connection as we write. If it has gone, the next is refused.
			l.repeated = true
			s.send(l)
		default:
			mayBeAnswered = append(mayBeAnswered, l)
		}
	}
	if mayBeAnswered == nil {
		return
	}
	select {
	case <-time.After(reconnectTime):
	case <-s.ctx.Done():
	}
	for _, l := range mayBeAnswered {
		if l.isUnanswered() {
			l.fail(errClosedUnanswered)
		}
	}
}
