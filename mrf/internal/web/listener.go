package web

import (
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/connlimit"
)

// roomRetry is how often a client that waits for a place looks for one.
const roomRetry = 20 * time.Millisecond

// limitedListener makes room for a client by closing an idle one. If all are being served, it waits.
type limitedListener struct {
	net.Listener
	share  *connlimit.Share
	closed chan struct{}
	close  func()
}

func limitListener(listener net.Listener, limit func() int) *limitedListener {
	closed := make(chan struct{})
	return &limitedListener{listener, connlimit.NewShare(limit), closed, sync.OnceFunc(func() { close(closed) })}
}

func (l *limitedListener) Accept() (net.Conn, error) {
	socket, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	for {
		if place, found := l.share.Take(); found {
			c := new(client)
			c.Conn = place.Hold(socket, c.use)
			return c, nil
		}
		select {
		case <-time.After(roomRetry):
		case <-l.closed:
			socket.Close()
			return nil, net.ErrClosed
		}
	}
}

func (l *limitedListener) Close() error {
	l.close()
	return l.Listener.Close()
}

// client is a connection that knows whether a request is being served on it.
type client struct {
	net.Conn
	active atomic.Bool
}

func (c *client) use() connlimit.Use {
	if c.active.Load() {
		return connlimit.Busy
	}
	return connlimit.Idle
}

// noteState is the ConnState of a server on a limitedListener.
func noteState(conn net.Conn, state http.ConnState) {
	conn.(*client).active.Store(state == http.StateActive)
}
