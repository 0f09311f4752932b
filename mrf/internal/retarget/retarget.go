// Package retarget sends a relayed call to another target, with the headers that record the
// change (RFC 7044): by translation, by forwarding, or because a callee deflects it.
package retarget

import (
	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/b2bua"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// Policy is how a rule diverts its calls. The fields are as in [config.Forward].
type Policy struct {
	DiversionLimit int
	Privacy        config.Privacy
	Notify         bool
	Guidance       string
	Invite         config.InviteTime
}

// Unannounced is the Policy of a rule that has only the onward keys.
func Unannounced(rule *config.Onward) Policy {
	return Policy{DiversionLimit: rule.DiversionLimit, Privacy: config.PrivacyHistory}
}

// Retargeter is a relay, and the record of where its call has been sent.
type Retargeter struct {
	Relay *b2bua.Relay

	call   *call.Call
	policy Policy
	// history ends with the callee. It is nil until the call is retargeted, or is about to be.
	history ims.History
	callee  party
}

// party is a target that the call has been sent to.
type party struct {
	uri   sipmsg.URI
	entry int // in the history
	// subscriber, if set, is the served user, who was called at uri.
	subscriber sipmsg.URI
	// diversions are the Diversion headers that we added on the way to it, newest first.
	diversions sipmsg.Headers
	alerted    bool
}

// New takes the call, as [b2bua.New] does. It follows redirections if the options say so.
func New(c *call.Call, options b2bua.Options, policy Policy) *Retargeter {
	r := &Retargeter{call: c, policy: policy, callee: party{uri: c.Dialled()}}
	if options.Redirect == config.FollowRedirect {
		options.Supervisor = newDeflection(r, options.Supervisor)
	}
	r.Relay = b2bua.New(c, options)
	return r
}

// Translate plays any guidance, and sends the call to the real destination of a service number (RFC 8119).
func (r *Retargeter) Translate(to *route.Destination, guidance string, when config.InviteTime) error {
	r.startHistory()
	invitation, err := r.turnTo(to, r.callee, ims.Retarget{Cause: ims.Translation})
	if err == nil {
		r.Relay.Retarget(invitation, guidance, when)
	}
	return err
}

func (r *Retargeter) startHistory() {
	if r.history == nil {
		r.history = b2bua.HistorySoFar(r.call)
		r.callee.entry = len(r.history) - 1
	}
}

// turnTo makes a destination the callee, in the name of an earlier party, and returns its INVITE.
func (r *Retargeter) turnTo(to *route.Destination, from party, why ims.Retarget) (ua.Invitation, error) {
	why.To, why.TriedSince = to.Target, len(r.history)-1-from.entry
	r.history = r.history.Retargeted(why)
	r.callee = party{uri: to.Target, entry: len(r.history) - 1}
	return b2bua.RetargetedInvitation(r.call, to, r.history)
}
