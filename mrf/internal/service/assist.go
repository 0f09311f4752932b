package service

import (
	"sync"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
)

// callKey names a call as its filter criteria are kept.
type callKey struct{ callID, fromTag string }

// assisted finds the calls that are being assisted, by the caller's key and by that of the
// onward leg. A forwarding server that is a proxy sends the INVITE through us again with
// one of them.
type assisted struct {
	mu    sync.Mutex
	calls map[callKey]*relay
}

func (a *assisted) add(key callKey, r *relay) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.calls == nil {
		a.calls = map[callKey]*relay{}
	}
	a.calls[key] = r
}

func (a *assisted) remove(key callKey, r *relay) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.calls[key] == r {
		delete(a.calls, key)
	}
}

func (a *assisted) find(key callKey) *relay {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.calls[key]
}

func (c *call) key() callKey { return callKey{c.in.Request.ID.CallID, c.in.Request.ID.FromTag} }

// assist relays a call to someone else's forwarding server, and sets the criteria from
// what it sees come back.
func (c *call) assist(rule *config.Onward) *refusal {
	r := c.newRelay(*rule, criteria.WhenSilent)
	r.policy.Assisting = true
	if refusal := r.passOn(); refusal != nil {
		return refusal
	}
	r.assistKeys = []callKey{c.key(), {r.callee.out.CallID(), r.callee.out.FromTag()}}
	for _, key := range r.assistKeys {
		c.board.assisted.add(key, r)
	}
	return nil
}

// isSecondPass reports whether this INVITE is an assisted call coming by again. If its target
// has changed, that call has been forwarded.
func (c *call) isSecondPass() bool {
	first := c.board.assisted.find(c.key())
	if first == nil {
		return false
	}
	dialled := c.dialled
	first.in.Loop().TryPost(func() {
		if !first.over && !first.rules.SameParty(first.dialled, dialled) {
			first.apply(criteria.Forwarded)
			first.follow(nil)
		}
	})
	return true
}
