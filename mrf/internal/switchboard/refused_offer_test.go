package switchboard_test

import (
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// refuseLaterSDP answers a call with PCMU and PCMA in a 183 and another m-line in the 200. The caller
// refuses the re-INVITE that follows.
func (s trunk) refuseLaterSDP(uri, later string) conversation {
	s.T.Helper()
	invite := s.call(uri, s.alice.SDP("m=audio PORT RTP/AVP 0 8"))
	far := s.hop.Expect("INVITE").Respond(183, s.hop.SDP("m=audio PORT RTP/AVP 0 8"), earlyMedia)
	invite.Expect(183)
	far.Respond(200, s.hop.SDP(later)).Expect("ACK")
	near := invite.Expect(200).Ack()
	near.Expect("INVITE").Respond(488).Expect("ACK")
	return conversation{trunk: s, invite: invite, near: talker{near, s.alice}, far: talker{far, s.hop}}
}

func TestARefusedLaterSDPEndsOnlyACallWithNoAudio(t *testing.T) {
	t.Parallel()
	dial := func(s trunk, later string) conversation {
		s.forward(config.Always)
		return s.refuseLaterSDP(trunkB, later)
	}
	trunkRun(t, "a spare codec has gone", func(s trunk) {
		c := dial(s, "m=audio PORT RTP/AVP 0")
		c.Sleep(siptest.Timeout)
		c.hangUp()
	})
	trunkRun(t, "the port of an emergency call has moved", func(s trunk) {
		c := s.refuseLaterSDP(police, "m=audio 4002 RTP/AVP 0 8")
		c.Sleep(siptest.Timeout)
		c.hangUp()
	})
	for name, later := range map[string]string{"the first codec has gone": "m=audio PORT RTP/AVP 8", "the port has moved": "m=audio 4002 RTP/AVP 0 8"} {
		trunkRun(t, name, func(s trunk) {
			c := dial(s, later)
			c.near.Expect("BYE").Respond(200)
			c.far.Expect("BYE").Respond(200)
			c.server.Log.WantEnded(c.invite, "reason=no_session")
		})
	}
}

func TestACallOutlivesARefusalToGiveUpCancelledVideo(t *testing.T) {
	t.Parallel()
	inBothDirections(t, "the 200 crosses the CANCEL", func(c conversation) {
		reinvite, crossed := c.offerVideo()
		crossed.Respond(100)
		c.cancel(reinvite)
		c.far.Expect("CANCEL").Respond(200)
		crossed.Respond(200, c.far.video()).Expect("ACK")
		c.far.Expect("INVITE").WantSDP(refusedVideo).Respond(488).Expect("ACK")
		c.Sleep(siptest.Timeout)
		c.hangUp()
	})
}
