package transaction

import (
	"sync"
	"time"
	"unique"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/timers"
)

// The timer values of RFC 3261 section 17.1.1.1.
const (
	T1      = 500 * time.Millisecond
	T2      = 4 * time.Second
	T4      = 5 * time.Second
	Timeout = 64 * T1
)

// serverState is a state of RFC 3261 section 17.2, as RFC 6026 section 7.1 amends it.
type serverState uint8

const (
	proceeding  serverState = iota // or Trying, if there is no response yet
	awaitingAck                    // Completed, for an INVITE
	completed                      // for any other request
	confirmed
	accepted
	terminated
)

// isSettled reports that neither a final response nor the ACK of a failure is awaited.
func (s serverState) isSettled() bool { return s != proceeding && s != awaitingAck }

// Server is a server transaction. It must be given a final response, or it never ends.
//
// It is kept small, as it outlives that response by up to 32 s.
type Server struct {
	layer *Layer
	key   serverKey
	toTag string

	mu       sync.Mutex
	flow     unique.Handle[transport.Flow]
	response []byte // for a copy of the request; nil if that gets none
	onCancel func(*Received)
	timerGH  *timers.Timer // in awaitingAck
	expiry   time.Duration // by the layer's clock; set once, on the way into a lingering
	status   uint16
	state    serverState
	isInvite bool
}

// Begin starts the transaction of a new request, or returns nil if the table is full.
// toTag goes into the 200 of a CANCEL, which onCancel then gets in the read loop, unless a
// final response has gone. Only an INVITE needs either.
func (l *Layer) Begin(req *Received, toTag string, onCancel func(*Received)) *Server {
	if l.holds(fullAt) {
		return nil
	}
	s := &Server{layer: l, key: req.key, toTag: toTag, flow: req.Flow.Handle(), onCancel: onCancel, isInvite: req.Method == sipmsg.Invite}
	l.unsettled.Add(1)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.servers.add(s.key, s)
	return s
}

// Respond sends a response. After a final one, only the 2xx to an INVITE may be repeated.
func (s *Server) Respond(res *sipmsg.Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if last := sipmsg.Status(s.status); last.IsFinal() && (!s.isInvite || !last.IsSuccess() || !res.Status.IsSuccess()) {
		return
	}
	if s.status = uint16(res.Status); res.Status.IsFinal() {
		s.onCancel = nil
	}
	s.layer.trace(res, s.flow.Value(), true)
	if s.state == terminated || s.hasExpired() {
		return
	}
	data := res.Marshal()
	s.send(data)
	switch {
	case s.state == accepted:
	case !res.Status.IsFinal():
		s.keep(data)
	case !s.isInvite:
		s.keep(data)
		s.linger(completed, &s.layer.forTimeout) // Timer J
	case res.Status.IsSuccess():
		s.keep(nil)                             // the dialog repeats it
		s.linger(accepted, &s.layer.forTimeout) // Timer L
	default:
		s.keep(data)
		s.enter(awaitingAck)
		s.timerGH = new(timers.Timer)
		s.awaitAck(T1, Timeout)
	}
}

// send takes a response that cannot be sent as lost: the dialog's timers end the call.
func (s *Server) send(response []byte) {
	if response != nil {
		s.flow.Value().Send(response, nil)
	}
}

func (s *Server) keep(response []byte) {
	s.layer.responseBytes.Add(int64(len(response) - len(s.response)))
	s.response = response
}

func (s *Server) enter(next serverState) {
	if s.state == awaitingAck {
		s.layer.timers.Stop(s.timerGH)
		s.timerGH = nil
	}
	if next.isSettled() && !s.state.isSettled() {
		s.layer.unsettled.Add(-1)
	}
	s.state = next
}

func (s *Server) isOverStream() bool { return s.flow.Value().Protocol().IsStream() }

// awaitAck repeats the failure over UDP (Timer G), until no time is left (Timer H).
func (s *Server) awaitAck(interval, left time.Duration) {
	if s.isOverStream() || interval > left {
		interval = left
	}
	// A send can block, which must hold up no other timer.
	s.layer.timers.Start(s.timerGH, interval, func() { go s.missAck(interval, left) })
}

func (s *Server) missAck(interval, left time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.state != awaitingAck:
	case interval == left:
		s.terminate()
	default:
		s.send(s.response)
		s.awaitAck(min(2*interval, T2), left-interval)
	}
}

// linger enters a state that only absorbs copies. A stream brings none, but for those that come by
// other paths once a 2xx has gone (RFC 6026 section 7.1).
func (s *Server) linger(state serverState, queue *lingering) {
	if s.isOverStream() && state != accepted {
		s.terminate()
		return
	}
	s.enter(state)
	s.expiry = s.layer.clock() + queue.period
	queue.add(s)
}

func (s *Server) hasExpired() bool { return s.expiry != 0 && s.expiry <= s.layer.clock() }

func (s *Server) terminate() {
	s.enter(terminated)
	s.keep(nil)
	l := s.layer
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.servers.entries[s.key] == s {
		l.servers.remove(s.key)
	}
}

// Abandon ends the transaction at once: a copy of its request would begin another.
func (s *Server) Abandon() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.terminate()
}

// isLive is false as soon as the time is up, though the sweep is yet to come.
func (s *Server) isLive() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state != terminated && !s.hasExpired()
}

// Follow sends later responses to a peer behind a NAT the way that its latest request came.
// It reports whether that came from the host that began the transaction.
func (s *Server) Follow(latest transport.Flow) (sameHost bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	flow := s.flow.Value()
	if next := flow.Following(latest); next != flow {
		s.flow = next.Handle()
	}
	return flow.Remote.Addr() == latest.Remote.Addr()
}

// absorb takes a retransmitted request, or the ACK of a failure. The ACK of a 2xx belongs
// to the dialog even if it bears the INVITE's branch.
func (s *Server) absorb(req *Received) bool {
	if req.Method == sipmsg.Ack {
		return s.absorbAck(req)
	}
	s.layer.retransmissions.Add(1)
	s.Follow(req.Flow)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.send(s.response)
	return true
}

func (s *Server) absorbAck(ack *Received) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.state == awaitingAck {
		s.layer.trace(ack.Message, ack.Flow, false)
		s.keep(nil)
		s.linger(confirmed, &s.layer.forT4) // Timer I
	}
	return sipmsg.Status(s.status).IsFailure()
}

// Cancel answers a CANCEL and tells the owner of its INVITE (RFC 3261 section 9.2).
func (l *Layer) Cancel(req *Received) {
	invite := l.server(req.key)
	if invite == nil || !invite.Follow(req.Flow) {
		l.SendStateless(req.Response(sipmsg.DoesNotExist, req.StatelessTag()), req.Flow)
		return
	}
	l.SendStateless(req.Response(sipmsg.OK, invite.toTag), req.Flow)
	invite.mu.Lock()
	onCancel := invite.onCancel
	invite.onCancel = nil
	invite.mu.Unlock()
	if onCancel != nil {
		onCancel(req)
	}
}
