package ua

import (
	"cmp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// Config connects an Agent to the services above it. Any function may be nil.
type Config struct {
	// Accept lists the media types, beside SDP, that the services read.
	Accept []string
	// Admit may refuse an INVITE or OPTIONS before any state is made for it.
	// It runs in the read loop.
	Admit func(*transaction.Received) (refusal stack.Refusal, admitted bool)
	// Overload may be nil.
	Overload *Overload
	// Urgent picks the INVITEs that are still taken in overload, or when the transaction table is crowded.
	Urgent func(*transaction.Received) bool
	// Handling is asked, in the read loop, about an INVITE that we could not serve ourselves.
	// Nil has every call Served.
	Handling func(*transaction.Received) Handling
	// Invited is the first event in the loop of each incoming call.
	Invited func(*Incoming)
	// Always returns headers for every response to an INVITE from a trusted peer, but for the 100.
	Always func(*transaction.Received) sipmsg.Headers
	// Unresponsive hears of a server that an INVITE had to leave for another.
	Unresponsive func(transport.Endpoint)
	// Session returns the session timer's bounds for a new leg.
	Session func() SessionPolicy
}

// Agent is the stack's role of user agent. It sends each request to its leg, or starts one.
type Agent struct {
	config   Config
	stack    *stack.Stack
	refusals overloadRefusals

	// byes counts those that are wanted and have no final response. One that waits for an
	// ACK or a look-up has no transaction yet.
	byes atomic.Int64

	mu      sync.Mutex
	legs    map[legKey]*leg
	invites map[inviteKey]struct{}
	// subscribed finds the legs whose subscriptions may outlive them.
	subscribed map[dialogKey]*leg
}

// legKey leaves out the remote tag: a request may overtake the loop's handling of the
// response that makes its dialog.
type legKey struct{ callID, localTag string }

// inviteKey tells an INVITE that a fork brought twice (RFC 3261 section 8.2.2.2) from one
// that is sent through us again for another service. It is a fingerprint, to save memory.
type inviteKey uint64

// New adds a user agent to a stack that is yet to start.
func New(sip *stack.Stack, config Config) *Agent {
	a := &Agent{config: config, stack: sip, legs: map[legKey]*leg{}, invites: map[inviteKey]struct{}{}, subscribed: map[dialogKey]*leg{}}
	sip.Add(stack.Role{
		Methods: []stack.Method{
			{Name: sipmsg.Invite, Serve: a.receiveOutsideDialog}, {Name: sipmsg.Ack}, {Name: sipmsg.Cancel}, {Name: sipmsg.Bye},
			{Name: sipmsg.Options, Serve: a.receiveOutsideDialog}, {Name: sipmsg.Prack}, {Name: sipmsg.Update}, {Name: sipmsg.Info},
		},
		InDialog:  a.receiveInDialog,
		Accept:    append([]string{sipmsg.SDPType, "multipart/mixed"}, config.Accept...),
		Supported: []string{option100rel, optionTimer, OptionPrecondition},
		Tolerated: []string{optionResourcePriority},
		Busy:      func() bool { return a.byes.Load() > 0 },
	})
	if config.Overload != nil {
		sip.SetShedder(a.shed)
	}
	return a
}

// Stats is the size of the Agent's tables, and one total.
type Stats struct {
	Legs, Transactions int
	Retransmissions    uint64
}

// Stats may be called from any goroutine.
func (a *Agent) Stats() Stats {
	a.mu.Lock()
	defer a.mu.Unlock()
	return Stats{len(a.legs) + len(a.invites) + len(a.subscribed), a.stack.Transactions.Len(), a.stack.Transactions.Retransmissions()}
}

func (a *Agent) receiveOutsideDialog(req *transaction.Received) {
	msg, refusal := a.inspectOutsideDialog(req)
	if msg == nil {
		a.refuse(req, refusal, stack.ErrInvalid)
		return
	}
	if refusal, isCopy := a.refusals.find(fingerprint(req)); isCopy {
		refusal.Headers = append(a.always(req), refusal.Headers...)
		a.stack.Reply(req, refusal)
		return
	}
	if a.config.Admit != nil {
		if refusal, admitted := a.config.Admit(req); !admitted {
			a.refuse(req, refusal.Reply, refusal.Cause)
			return
		}
	}
	switch {
	case req.Method == sipmsg.Options:
		reply := a.stack.Capabilities().OptionsReply()
		reply.Headers = append(reply.Headers, contactHeader(req.Flow, wantsSIPS(msg)))
		a.stack.Reply(req, reply)
	case a.config.Invited == nil:
		a.refuse(req, sipmsg.Reply{Status: sipmsg.TemporarilyUnavailable}, stack.ErrInvalid)
	case a.stack.Transactions.IsCrowded() && !a.isUrgent(req):
		refusal := retryLater(sipmsg.ServiceUnavailable)
		refusal.Headers = append(refusal.Headers, sipmsg.Warning(sipmsg.WarnMiscellaneous, stack.ErrCrowded.Error()))
		a.refuse(req, refusal, stack.ErrCrowded)
	default:
		a.receiveInvite(msg)
	}
}

func (a *Agent) receiveInDialog(req *transaction.Received) {
	key := legKey{req.ID.CallID, req.ID.ToTag}
	a.mu.Lock()
	l := cmp.Or(a.legs[key], a.subscribed[dialogKey{key, req.ID.FromTag}])
	a.mu.Unlock()
	switch {
	case l != nil && req.Method == sipmsg.Ack:
		l.postAck(req)
	case l != nil:
		l.post(req)
	case req.Method != sipmsg.Ack:
		a.stack.Reply(req, sipmsg.Reply{Status: sipmsg.DoesNotExist})
	}
}

func (a *Agent) always(req *transaction.Received) sipmsg.Headers {
	if a.config.Always == nil || req.Method != sipmsg.Invite {
		return nil
	}
	return a.config.Always(req)
}

func (a *Agent) refuse(req *transaction.Received, reply sipmsg.Reply, cause error) {
	if req.Method == sipmsg.Invite && reply.Status == sipmsg.ServiceUnavailable {
		a.refusals.add(fingerprint(req), reply)
	}
	reply.Headers = append(a.always(req), reply.Headers...)
	a.stack.Refuse(req, stack.Refusal{Reply: reply, Cause: cause})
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
