package switchboard_test

import (
	"log/slog"
	"net/netip"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
	"github.com/ims-mrf/mrf/prompts"
)

func TestMediaGoesOnlyToAllowedNetworks(t *testing.T) {
	run(t, func(s scene) {
		outside := netip.MustParseAddrPort("127.0.9.1:4000")
		invite, ok := s.answered()
		for _, offer := range []siptest.Option{
			s.alice.SDPAt(outside),
			s.alice.SDPAt(netip.MustParseAddrPort("[::ffff:127.0.9.1]:4000")),
			s.alice.SDP("a=rtcp:4001 IN IP4 127.0.9.1"),
			s.alice.SDP("a=rtcp:4001 IN IP6 ::ffff:127.0.9.1"),
		} {
			for _, send := range []func() *siptest.Request{
				func() *siptest.Request { return s.call("annc", ";play=hello", offer) },
				func() *siptest.Request { return ok.Dialog.Send("INVITE", offer) },
				func() *siptest.Request { return ok.Dialog.Send("UPDATE", offer) },
			} {
				send().Expect(488).WantIn("Warning", "127.0.9.1 is not in rtp.allow")
			}
		}
		s.Sleep(time.Second)
		s.wantHeard("music 0s-1s")

		ok.Dialog.Send("UPDATE", s.alice.SDPAt(netip.MustParseAddrPort("0.0.0.0:4000"))).Expect(200)
		ok.Dialog.Send("INVITE").Expect(200).Ack(s.alice.SDPAt(outside)).Expect("BYE").Respond(200)
		s.server.Log.WantEnded(invite, "reason=no_session")
		s.WantHeard(outside)
	}, func(c *config.Config) { c.RTP.Allow = []netip.Prefix{netip.MustParsePrefix("127.0.1.0/24")} })
}

// The network and the media are both in memory.
func TestCallerFromOutsideCannotAimAtLoopback(t *testing.T) {
	t.Parallel()
	siptest.Run(t, func(w *siptest.World) {
		log, public := slog.New(slog.DiscardHandler), netip.MustParseAddrPort("198.51.100.1:5060")
		sip, err := transport.Listen(transport.Config{
			Listen: []transport.Endpoint{{Protocol: transport.UDP, Addr: public}}, Log: log, ListenPacket: w.Net.ListenPacket,
		})
		if err != nil {
			w.T.Fatal(err)
		}
		library, err := prompts.Open(prompts.Options{})
		if err != nil {
			w.T.Fatal(err)
		}
		board := switchboard.Start(config.Default(), switchboard.Parts{Transport: sip, OpenStream: w.Media.OpenStream, Prompts: library, Log: log})
		defer board.Close(w.T.Context())

		alice, uri := w.Peer(), "sip:annc@"+public.String()+";play=busy"
		phone := netip.MustParseAddrPort("198.51.100.2:4000")
		for _, offer := range []siptest.Option{
			alice.SDP(),
			alice.SDPAt(netip.MustParseAddrPort("[::1]:4000")),
			alice.SDPAt(netip.MustParseAddrPort("[::ffff:127.0.0.1]:4000")),
			alice.SDPAt(phone, "a=rtcp:4001 IN IP4 127.0.0.1"),
			alice.SDPAt(phone, "c=IN IP4 localhost"), // which needs no query
		} {
			alice.Invite(uri, offer).Expect(488).WantIn("Warning", "is a loopback address")
		}
		alice.Invite(uri, alice.SDPAt(phone)).Expect(200).Ack().HangUp()
	})
}
