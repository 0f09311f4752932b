package switchboard_test

import "testing"

func TestA2xxWithNoAnswerToAReinvite(t *testing.T) {
	t.Parallel()
	inBothDirections(t, "keeps a session that the offer repeats", func(c conversation) {
		refresh := c.near.Send("INVITE", c.near.peer.SDP())
		c.far.Expect("INVITE").Respond(200).Expect("ACK")
		refresh.Expect(200).WantSDP(c.far.address(), "m=audio 4000 ").Ack()
		c.hangUp()
	})
	inBothDirections(t, "ends one that the offer changes", func(c conversation) {
		reinvite, crossed := c.offerVideo()
		crossed.Respond(200).Expect("ACK")
		reinvite.Expect(487)
		c.near.Expect("BYE").Respond(200)
		c.far.Expect("BYE").Respond(200)
	})
}
