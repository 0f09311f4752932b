package web

import (
	"bytes"
	"net/http"
	"runtime"
)

// inTurn is for a handler that computes for milliseconds. Only one runs at a time, so that a pacer
// never queues behind several. Its reply is sent after its turn, which a slow client could prolong.
func (s *Server) inTurn(handler http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		reply := &heldReply{ResponseWriter: w}
		s.takeTurn(func() { handler(reply, r) })
		_, _ = reply.body.WriteTo(w) // fails only if the client has gone
	}
}

func (s *Server) takeTurn(work func()) {
	s.turn.Lock()
	defer s.turn.Unlock()
	runtime.Gosched() // whoever came due during the last turn goes first
	work()
}

// heldReply lets the header through, as net/http sends that only with the body.
type heldReply struct {
	http.ResponseWriter
	body bytes.Buffer
}

func (r *heldReply) Write(p []byte) (int, error) { return r.body.Write(p) }
