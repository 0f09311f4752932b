package web

import (
	"errors"
	"log/slog"
	"net"
	"net/http"
	"os"
	"time"

	"golang.org/x/net/netutil"
)

// What a client can take of a Standby, whose connections may outlast it.
const (
	maxStandbyConnections = 32
	standbyTime           = 2 * time.Second
)

// Standby answers the health checks of a node that is still starting.
type Standby struct {
	Listener *net.TCPListener
	loan     net.Listener
	done     chan struct{}
}

// StandBy serves on listener until StepAside or Close.
func StandBy(listener *net.TCPListener) *Standby {
	routes := http.NewServeMux()
	routes.HandleFunc("GET /healthz", serveHealth)
	routes.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "starting", http.StatusServiceUnavailable)
	})
	server := &http.Server{
		Handler:        withSafeHeaders(routes),
		MaxHeaderBytes: maxHeaderBytes,
		ReadTimeout:    standbyTime,
		WriteTimeout:   standbyTime,
		ErrorLog:       slog.NewLogLogger(slog.DiscardHandler, slog.LevelDebug),
	}
	server.SetKeepAlivesEnabled(false) // a client's next request may be for the Server
	s := &Standby{Listener: listener, loan: netutil.LimitListener(loan{listener}, maxStandbyConnections), done: make(chan struct{})}
	go func() {
		defer close(s.done)
		_ = server.Serve(s.loan) // a lasting fault will be the Server's too
	}()
	return s
}

// StepAside leaves the listener open, so that new connections wait for the Server.
func (s *Standby) StepAside() {
	s.loan.Close()
	<-s.done
	_ = s.Listener.SetDeadline(time.Time{}) // fails only if it is closed
}

// Close closes the listener too.
func (s *Standby) Close() {
	s.StepAside()
	s.Listener.Close()
}

// A loan is a listener that stays open for its owner.
type loan struct{ *net.TCPListener }

func (l loan) Close() error { return l.SetDeadline(time.Unix(1, 0)) }

func (l loan) Accept() (net.Conn, error) {
	conn, err := l.TCPListener.Accept()
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, net.ErrClosed // net/http would try again after a timeout
	}
	return conn, err
}
