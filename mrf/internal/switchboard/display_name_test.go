package switchboard_test

import (
	"testing"

	"github.com/ims-mrf/mrf/config"
)

func TestOurBYEReachesAContactWithABadlyQuotedName(t *testing.T) {
	run(t, func(s scene) {
		phone := s.Peer()
		for _, name := range []string{`Doe, Jo `, `"Jo Doe `, `"27" screen" `, "J\xf6rg (a@b)", `<unknown> `} {
			s.call("annc", ";play=hello",
				with("Contact: "+name+"<"+phone.URI("jo")+">", "From: "+name+"<sip:jo@example.test>;tag=1", "To: Desk, Front <sip:annc@example.test>"),
			).Expect(200).Ack()
			bye := phone.Expect("BYE").WantIn("To", `" <sip:jo@example.test>;tag=1`).WantIn("From", `"Desk, Front" <`)
			if bye.Respond(200); bye.URI != phone.URI("jo") {
				t.Errorf("with %s the BYE is for %s", name, bye.URI)
			}
		}
	})
}

func TestBadlyQuotedNamesOnARelayedCall(t *testing.T) {
	t.Parallel()
	trunkRun(t, "the caller's go on well formed, and rules see the identity", func(s trunk) {
		s.rules(config.Rule{Match: config.Match{Calling: "0333333333"}, Ringback: new(trunkOnward())})
		invite := s.call(trunkB, with(
			`From: Doe, "Jo <sip:jo@a.test>;tag=1`,
			"P-Asserted-Identity: Doe, Jo, Jr <tel:+81333333333>, Doe, Jo <sip:jo@a.test>",
			"Diversion: Roe, Al <sip:al@a.test>;reason=unconditional",
			"Route: MRF, Tokyo <"+s.server.URI("as", ";lr")+">, CSCF, Tokyo <"+s.hop.URI("cscf")+";lr>"))
		s.decline(invite, s.hop.Expect("INVITE").WantIn("From", `"Doe, \"Jo" <sip:jo@a.test>;tag=`).Want(
			`P-Asserted-Identity: "Doe, Jo, Jr" <tel:+81333333333>, "Doe, Jo" <sip:jo@a.test>`,
			`Diversion: "Roe, Al" <sip:al@a.test>;reason=unconditional`,
			`Route: "CSCF, Tokyo" <`+s.hop.URI("cscf")+";lr>"))
		s.server.Log.WantEnded(invite, "service=ringback")
	})
	trunkRun(t, "a redirection is passed on well formed, or followed", func(s trunk) {
		contacts := []string{"Roe, Al <" + trunkD + ">", `27" screen <` + trunkE + ">;q=0.1"}
		s.forward(config.Busy)
		invite := s.call(trunkB)
		s.redirect(contacts...)
		invite.Expect(302).Want(`Contact: "Roe, Al" <` + trunkD + `>, "27\" screen" <` + trunkE + ">;q=0.1")

		s.deflecting()
		invite = s.call(trunkB)
		s.redirect(contacts...)
		s.connect(invite, s.hop, s.onward(s.hop, trunkD+";cause=480"))
	})
	trunkRun(t, "the callee's dialog works", func(s trunk) {
		s.forward(config.Always)
		invite := s.call(trunkB)
		callee := s.hop.Expect("INVITE").Respond(200, s.hop.SDP(), with(
			"Contact: Roe, Al <sip:al@phone.test>", "Record-Route: Edge, West <"+s.hop.URI("edge")+";lr>", `P-Asserted-Identity: "Roe, Al <tel:+81322222222>`))
		callee.Expect("ACK")
		invite.Expect(200).Want(`P-Asserted-Identity: "Roe, Al" <tel:+81322222222>`).Ack().HangUp()
		bye := callee.Expect("BYE").Want(`Route: "Edge, West" <` + s.hop.URI("edge") + ";lr>")
		if bye.Respond(200); bye.URI != "sip:al@phone.test" {
			t.Errorf("the BYE is for %s", bye.URI)
		}
	})
}

func TestTwoURIsInOneAddressAreRefused(t *testing.T) {
	run(t, func(s scene) {
		s.call("annc", ";play=hello", with("Contact: Jo <sip:other@example.test> <"+s.alice.URI("jo")+">")).Expect(400).WantIn("Warning", "more than one URI")
	})
}
