// Package assist is the action that stands in front of someone else's forwarding server, and
// sets the filter criteria from what it sees come back.
package assist

import (
	"sync"

	"github.com/ims-mrf/mrf/mrf/internal/b2bua"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/retarget"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// key names a call as its filter criteria are kept.
type key struct{ callID, fromTag string }

func keyOf(invite *transaction.Received) key { return key{invite.ID.CallID, invite.ID.FromTag} }

// Calls are those being assisted, by the caller's key and by that of the onward leg. A
// forwarding server that is a proxy sends the INVITE through us again with one of them.
// The zero value is ready to use.
type Calls struct {
	mu    sync.Mutex
	byKey map[key]*Call
}

// Call is one of them.
type Call struct {
	b2bua.Unsupervised
	calls *Calls
	call  *call.Call
	relay *b2bua.Relay
	keys  []key
}

// Start relays the call as it was dialled.
func (calls *Calls) Start(c *call.Call, plan *route.Plan) error {
	a := &Call{calls: calls, call: c}
	options := b2bua.Options{Onward: *plan.Rule.Assist, RingbackMode: criteria.WhenSilent, Assisting: true, Supervisor: a}
	a.relay = retarget.New(c, options, retarget.Unannounced(plan.Rule.Assist)).Relay
	return a.relay.PutThrough(plan.Onward)
}

// Invited implements [b2bua.Supervisor].
func (a *Call) Invited(callee *ua.Outgoing) {
	calls := a.calls
	a.keys = []key{keyOf(a.call.Caller.Request.Received), {callee.CallID(), callee.FromTag()}}

	calls.mu.Lock()
	defer calls.mu.Unlock()
	if calls.byKey == nil {
		calls.byKey = map[key]*Call{}
	}
	for _, key := range a.keys {
		calls.byKey[key] = a
	}
}

// Find returns the call of which an INVITE is a second pass, or nil.
func (calls *Calls) Find(invite *transaction.Received) *Call {
	calls.mu.Lock()
	defer calls.mu.Unlock()
	return calls.byKey[keyOf(invite)]
}

// CameAgain tells the call of its second pass, from any goroutine. If the target has changed,
// the call has been forwarded.
func (a *Call) CameAgain(target sipmsg.URI) {
	a.call.Loop().TryPost(func() {
		if !a.call.IsOver() && !a.call.Env.Numbers.SameParty(a.call.Dialled(), target) {
			a.relay.NoteForwarded()
		}
	})
}

// Release implements [b2bua.Supervisor].
func (a *Call) Release() {
	a.calls.mu.Lock()
	defer a.calls.mu.Unlock()
	for _, key := range a.keys {
		if a.calls.byKey[key] == a {
			delete(a.calls.byKey, key)
		}
	}
}
