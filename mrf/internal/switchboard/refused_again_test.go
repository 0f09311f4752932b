package switchboard_test

import (
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// RFC 3261 section 8.2.7: the sender has the 503 by now, and has gone to another server.
func TestCopyOfAnInviteThatOverloadRefusedStartsNoCall(t *testing.T) {
	t.Parallel()
	siptest.Run(t, func(w *siptest.World) {
		server, alice := w.Server(func(c *config.Config) { c.Calls.MaxActive = 1 }), w.Peer()
		uri := server.URI("annc", ";play=hello")
		first := alice.Invite(uri, alice.SDP()).Expect(200).Ack()
		refused := alice.Invite(uri, alice.SDP())
		unavailable := refused.Expect(503)
		first.HangUp()
		w.Sleep(time.Second)

		refused.Resend()
		w.Sleep(0)
		unavailable.WantAt(0, 1)
		alice.WantNothing()
		if lines := server.Log.Lines("call refused"); len(lines) != 1 {
			w.T.Errorf("the refusal is logged %d times", len(lines))
		}

		// A proxy's second try is a new transaction.
		alice.Invite(uri, alice.SDP(), siptest.With("Call-ID: "+refused.ID.CallID, "From: "+refused.Headers.Get("From"))).Expect(200).Ack().HangUp()
	})
}
