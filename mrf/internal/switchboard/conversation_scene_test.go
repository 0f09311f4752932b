package switchboard_test

import (
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// conversation is an answered call between two scripted parties. The near one starts what is tested.
type conversation struct {
	trunk
	invite    *siptest.Request
	near, far talker
}

type talker struct {
	*siptest.Dialog
	peer *siptest.Peer
}

// inBothDirections runs a test with the caller as the near party, and then the callee.
func inBothDirections(t *testing.T, name string, test func(conversation)) {
	t.Helper()
	for _, near := range []string{"caller", "callee"} {
		trunkRun(t, name+" from the "+near, func(s trunk) {
			s.forward(config.Always)
			c := conversation{trunk: s, invite: s.call(trunkB)}
			c.far = talker{s.hop.Expect("INVITE").Respond(200, s.hop.SDP()).Expect("ACK").Dialog, s.hop}
			c.near = talker{c.invite.Expect(200).Ack(), s.alice}
			if near == "callee" {
				c.near, c.far = c.far, c.near
			}
			test(c)
			c.wantQuiet()
		})
	}
}

func (c conversation) wantQuiet() {
	c.T.Helper()
	c.near.peer.WantNothing()
	c.far.peer.WantNothing()
}

// hangUp shows that the call was still up.
func (c conversation) hangUp() {
	c.T.Helper()
	c.wantQuiet()
	c.near.HangUp()
	c.far.Expect("BYE").Respond(200)
}

func (c conversation) wantPeerGone() {
	c.T.Helper()
	c.near.Expect("BYE").Respond(200)
	c.far.Expect("BYE").Respond(200)
	c.server.Log.WantEnded(c.invite, "reason=peer_gone")
}
