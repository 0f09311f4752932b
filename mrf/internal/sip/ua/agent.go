package ua

import (
	"context"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// Config connects an Agent to the services above it. Any function may be nil.
type Config struct {
	// Trusted says who may send requests outside a dialog. Nil trusts nobody.
	Trusted func(netip.Addr) bool
	// Admit may refuse an INVITE or OPTIONS before any state is made for it.
	// It runs in the read loop.
	Admit func(*transaction.Received) (refusal Reply, admitted bool)
	// Urgent picks the INVITEs that are still taken when the transaction table is crowded.
	Urgent func(*sipmsg.Message) bool
	// Invited is the first event in the loop of each incoming call.
	Invited func(*Incoming)
	// Always returns headers for every response to an INVITE from a trusted peer, but for the 100.
	Always func(*transaction.Received) sipmsg.Headers
	// Refused hears, in the read loop, of each INVITE that did not become a call.
	Refused func(*transaction.Received, Reply)
	// Locate finds the servers for a URI whose host is a name. It runs outside any loop.
	// Nil asks the system's resolver for addresses.
	Locate func(context.Context, sipmsg.URI) ([]transport.Endpoint, error)
	// Unresponsive hears of a server that an INVITE had to leave for another.
	Unresponsive func(transport.Endpoint)
	Trace        transaction.Tracer
	// Session returns the session timer's bounds for a new leg.
	Session func() SessionPolicy
}

// Agent sends each request that arrives to its leg, or starts one.
type Agent struct {
	config       Config
	transport    *transport.Transport
	transactions *transaction.Layer
	loops        *loop.Pool
	refusals     overloadRefusals

	// lifetime ends the look-ups and the spare goroutines at Close.
	lifetime context.Context
	stop     context.CancelFunc

	// byes counts those that are wanted and have no final response. One that waits for an
	// ACK or a look-up has no transaction yet.
	byes atomic.Int64

	mu      sync.Mutex
	legs    map[legKey]*leg
	invites map[inviteKey]struct{}
}

// legKey leaves out the remote tag: a request may overtake the loop's handling of the
// response that makes its dialog.
type legKey struct{ callID, localTag string }

// inviteKey tells an INVITE that a fork brought twice (RFC 3261 section 8.2.2.2) from one
// that is sent through us again for another service.
type inviteKey struct {
	id         sipmsg.Identity
	uri, route string
}

// Start serves SIP on the transport, which the Agent then owns.
func Start(t *transport.Transport, config Config) *Agent {
	a := &Agent{
		config: config, transport: t,
		legs: map[legKey]*leg{}, invites: map[inviteKey]struct{}{},
	}
	a.lifetime, a.stop = context.WithCancel(context.Background())
	a.loops = loop.NewPool(a.lifetime.Done())
	a.transactions = transaction.NewLayer(a.receive, config.Trace)
	t.Start(a.transactions.Receive, a.trusts)
	return a
}

func (a *Agent) trusts(addr netip.Addr) bool {
	return a.config.Trusted != nil && a.config.Trusted(addr)
}

// Close waits until every transaction and BYE has its final response or ctx ends, and then
// closes the transport.
func (a *Agent) Close(ctx context.Context) {
	poll := time.NewTicker(5 * time.Millisecond)
	defer poll.Stop()
	for (a.byes.Load() > 0 || a.transactions.Unsettled() > 0) && ctx.Err() == nil {
		<-poll.C
	}
	a.stop()
	a.transport.Close()
	a.transactions.Close()
}

// NewLoop returns the loop for a call that begins with an outgoing leg.
func (a *Agent) NewLoop() *loop.Loop { return a.loops.New() }

// Stats is the size of the Agent's tables, and one total.
type Stats struct {
	Legs, Transactions int
	Retransmissions    uint64
}

// Stats may be called from any goroutine.
func (a *Agent) Stats() Stats {
	a.mu.Lock()
	defer a.mu.Unlock()
	return Stats{len(a.legs) + len(a.invites), a.transactions.Len(), a.transactions.Retransmissions()}
}

func (a *Agent) receive(req *transaction.Received) {
	switch {
	case req.Method == sipmsg.Cancel:
		a.transactions.Cancel(req)
	case req.ID.ToTag != "":
		a.receiveInDialog(req)
	case req.Method == sipmsg.Ack:
	case !a.trusts(req.Flow.Remote.Addr()):
		a.refuseStateless(req, Reply{Status: sipmsg.Forbidden})
	case req.Method == sipmsg.Invite || req.Method == sipmsg.Options:
		a.receiveOutsideDialog(req)
	case req.Method == sipmsg.Bye || req.Method == sipmsg.Prack || req.Method == sipmsg.Update || req.Method == sipmsg.Info:
		a.replyStateless(req, Reply{Status: sipmsg.DoesNotExist})
	default:
		a.replyStateless(req, refuseMethod(req.Method))
	}
}

func (a *Agent) receiveOutsideDialog(req *transaction.Received) {
	msg, refusal := inspect(req)
	if msg == nil {
		a.refuseStateless(req, refusal)
		return
	}
	if refusal, isCopy := a.refusals.find(fingerprint(req)); isCopy {
		refusal.Headers = append(a.always(req), refusal.Headers...)
		a.replyStateless(req, refusal)
		return
	}
	if a.config.Admit != nil {
		if refusal, admitted := a.config.Admit(req); !admitted {
			a.refuseStateless(req, refusal)
			return
		}
	}
	switch {
	case req.Method == sipmsg.Options:
		a.replyStateless(req, replyWith(sipmsg.OK, capabilities...))
	case a.config.Invited == nil:
		a.refuseStateless(req, Reply{Status: sipmsg.TemporarilyUnavailable})
	case a.transactions.IsCrowded() && (a.config.Urgent == nil || !a.config.Urgent(req.Message)):
		refusal := retryLater(sipmsg.ServiceUnavailable)
		refusal.Headers = append(refusal.Headers, sipmsg.Warning(sipmsg.WarnMiscellaneous, "too many transactions are open"))
		a.refuseStateless(req, refusal)
	default:
		a.receiveInvite(msg)
	}
}

func (a *Agent) receiveInDialog(req *transaction.Received) {
	a.mu.Lock()
	l := a.legs[legKey{req.ID.CallID, req.ID.ToTag}]
	a.mu.Unlock()
	switch {
	case req.Method == sipmsg.Ack:
		if l != nil {
			l.loop.TryPost(func() { l.receiveAck(req) })
		}
	case l == nil:
		a.replyStateless(req, Reply{Status: sipmsg.DoesNotExist})
	default:
		// A CANCEL of a re-INVITE gets its 200, and the re-INVITE runs its course
		// (RFC 6141 section 3.8).
		tx := a.transactions.Begin(req, "", nil)
		if tx == nil {
			a.replyStateless(req, retryLater(sipmsg.ServiceUnavailable))
			return
		}
		if req.Method == sipmsg.Invite {
			tx.Respond(req.Response(sipmsg.Trying, ""))
		}
		if !l.loop.TryPost(func() { l.receive(req, tx) }) {
			tx.Respond(response(req, "", retryLater(sipmsg.ServerError)))
		}
	}
}

func (a *Agent) always(req *transaction.Received) sipmsg.Headers {
	if a.config.Always == nil || req.Method != sipmsg.Invite {
		return nil
	}
	return a.config.Always(req)
}

func (a *Agent) refuseStateless(req *transaction.Received, refusal Reply) {
	if req.Method == sipmsg.Invite && refusal.Status == sipmsg.ServiceUnavailable {
		a.refusals.add(fingerprint(req), refusal)
	}
	if refusal.Status != sipmsg.Forbidden {
		refusal.Headers = append(a.always(req), refusal.Headers...)
	}
	a.replyStateless(req, refusal)
	if req.Method == sipmsg.Invite && a.config.Refused != nil {
		a.config.Refused(req, refusal)
	}
}

func (a *Agent) replyStateless(req *transaction.Received, reply Reply) {
	a.transactions.SendStateless(response(req, req.StatelessTag(), reply), req.Flow)
}

func response(req *transaction.Received, toTag string, reply Reply) *sipmsg.Message {
	res := req.Response(reply.Status, toTag)
	res.Phrase = reply.Phrase
	res.Headers = append(res.Headers, reply.Headers...)
	res.SetContent(reply.Body)
	return res
}

func (a *Agent) sessionPolicy() SessionPolicy {
	if a.config.Session == nil {
		return SessionPolicy{Interval: 30 * time.Minute, Min: minSessionInterval}
	}
	return a.config.Session()
}

func (a *Agent) register(l *leg, localTag string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.legs[legKey{l.callID, localTag}] = l
}

func (a *Agent) unregister(l *leg, localTag string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.legs, legKey{l.callID, localTag})
}

// claimInvite reports false if the same INVITE is already being served.
func (a *Agent) claimInvite(key inviteKey) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	_, taken := a.invites[key]
	a.invites[key] = struct{}{}
	return !taken
}

func (a *Agent) releaseInvite(key inviteKey) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.invites, key)
}
