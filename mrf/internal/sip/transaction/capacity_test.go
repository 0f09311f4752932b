package transaction_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

func TestACrowdedTableKeepsRoomForDialogsAndEmergencies(t *testing.T) {
	for name, c := range map[string]struct {
		count, bytes int64
		padding      int
	}{
		"by count": {count: 50_000, bytes: 1},                // 10 and 12 transactions
		"by bytes": {count: 1, bytes: 1024, padding: 52_000}, // 500 and 600 kB
	} {
		t.Run(name, func(t *testing.T) {
			transaction.Shrink(t, c.count, c.bytes)
			siptest.Run(t, func(w *siptest.World) {
				crowd(w, siptest.With("From: <sip:a@h>;tag=1;x="+strings.Repeat("x", c.padding)))
			})
		})
	}
}

func crowd(w *siptest.World, padded siptest.Option) {
	sip, peer := w.Transport(), w.Peer()
	addr := sip.Endpoints()[0].Addr
	core := stack.New(sip, stack.Config{Trusted: func(netip.Addr) bool { return true }})
	ua.New(core, ua.Config{
		Urgent:  func(req *transaction.Received) bool { return strings.HasPrefix(req.URI, ims.EmergencyURN) },
		Invited: func(in *ua.Incoming) { in.Progress(in.NewDialog(), sipmsg.Reply{Status: sipmsg.Ringing}) },
	})
	core.Start()
	defer core.Close(w.T.Context())
	invite := func(uri string) *siptest.Request {
		return peer.SendTo(addr, sipmsg.Invite, uri, padded, siptest.Without("Supported"))
	}
	var ringing []*siptest.Request
	ring := func(uri string) *siptest.Dialog {
		ringing = append(ringing, invite(uri))
		return ringing[len(ringing)-1].Expect(180).Dialog
	}

	first := ring("tel:1")
	for range 9 {
		ring("tel:1")
	}
	invite("tel:1").Expect(503).WantIn("Warning", "too many transactions")
	ring("urn:service:sos")
	first.Send(sipmsg.Update, padded).Expect(200)
	invite("urn:service:sos").Expect(503)

	cancelAll := func() {
		for _, req := range ringing {
			req.Cancel().Expect(200)
			req.Expect(487)
		}
		ringing = nil
		w.Sleep(time.Minute)
	}
	cancelAll()
	for range 10 {
		ring("tel:1")
	}
	cancelAll()
}
