package switchboard_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

func diversionHistory(entries ...string) string {
	return "History-Info: " + strings.Join(entries, ", ")
}

func TestDiversionConditions(t *testing.T) {
	t.Parallel()
	all := []config.Condition{config.Busy, config.NoAnswer, config.Unreachable}
	for _, test := range []struct {
		when              []config.Condition
		progress, failure sipmsg.Status
		cause             string // empty: not forwarded
	}{
		{all, 0, 486, "486"}, {all, 180, 600, "486"},
		{all, 180, 408, "408"}, {all, 180, 480, "408"},
		{all, 0, 408, "503"}, {all, 0, 480, "503"}, {all, 0, 500, "503"}, {all, 0, 503, "503"},
		{all, 0, 404, ""}, {all, 180, 603, ""}, {all, 0, 302, ""}, {all, 180, 500, ""}, {all, 183, 480, ""},
		{all[1:], 180, 486, ""}, {all[:2], 0, 480, ""}, {all[2:], 180, 480, ""},
	} {
		trunkRun(t, fmt.Sprint(test), func(s trunk) {
			s.forward(test.when...)
			invite := s.call(trunkB)
			toB := s.onward(s.hop, trunkB).WantNo("History-Info", "P-Charge-Info")
			if test.progress != 0 {
				toB.Respond(test.progress)
				invite.Expect(test.progress)
			}
			s.fail(toB, test.failure, with("Reason: Q.850;cause=31"))
			if test.cause == "" {
				invite.Expect(test.failure).Want("Reason: Q.850;cause=31")
				s.server.Log.WantEnded(invite, "reason=callee_failed", "forwarding_started=false")
				return
			}
			target := trunkC + ";cause=" + test.cause
			s.decline(invite, s.onward(s.hop, target).Want(diversionHistory(
				fmt.Sprintf("<%s?Privacy=history&Reason=SIP%%3Bcause%%3D%d&Reason=Q.850%%3Bcause%%3D31>;index=1", trunkB, test.failure), "<"+target+">;index=1.1;mp=1")))
		})
	}
	trunkRun(t, "B is silent", func(s trunk) {
		s.forward(config.Unreachable)
		invite := s.call(trunkB)
		s.onward(s.hop, trunkB)
		s.decline(invite, s.onward(s.hop, trunkC+";cause=503").WantAt(32).WantIn("History-Info", "cause%3D408"))
	})
	trunkRun(t, "C's failure is not forwarded again", func(s trunk) {
		s.forward(all...)
		invite := s.call(trunkB)
		s.fail(s.hop.Expect("INVITE"), 486)
		s.fail(s.hop.Expect("INVITE"), 486)
		invite.Expect(486)
	})
}

func TestDiversionOnNoAnswer(t *testing.T) {
	t.Parallel()
	trunkRun(t, "the timer runs from the first 180", func(s trunk) {
		s.forward(config.NoAnswer)
		invite := s.call(trunkB)
		toB := s.hop.Expect("INVITE")
		for i, status := range []sipmsg.Status{183, 180, 180} {
			toB.Respond(status, with(fmt.Sprint("X-Count: ", i)))
			invite.Expect(status)
			s.Sleep(5 * time.Second)
		}
		s.hop.Expect("CANCEL").WantAt(25).Want("Reason: SIP;cause=408").Respond(200)
		toC := s.onward(s.hop, trunkC+";cause=408").WantAt(25).WantIn("History-Info", "cause%3D408>;index=1,")
		s.fail(toB, 487)
		toC.Respond(180)
		invite.Expect(180)
		s.Sleep(40 * time.Second) // C has no such timer
		s.decline(invite, toC)
	})
	trunkRun(t, "an answer stops it", func(s trunk) {
		s.forward(config.NoAnswer)
		invite := s.call(trunkB)
		b := s.hop.Expect("INVITE").Respond(180)
		invite.Expect(180)
		b.Respond(200, s.hop.SDP()).Expect("ACK")
		a := invite.Expect(200).Ack()
		s.Sleep(time.Minute)
		a.HangUp()
		b.Expect("BYE").Respond(200)
	})
}

func TestDiversionHistory(t *testing.T) {
	t.Parallel()
	const (
		first    = "<sip:+81300000000@example1.ne.jp;user=phone>;index=1"
		toC      = "<" + trunkC + ";cause=302>;index="
		diverted = "<" + trunkB + ";cause=486"
	)
	trunkRun(t, "a carrier's INVITE", func(s trunk) {
		const dialled = "sip:+81311111111;npdi@example2.ne.jp;user=phone"
		s.forward(config.Always)
		passing := []string{
			"To: <sip:0311111111@example2.ne.jp;user=phone>", "Privacy: id", "P-Early-Media: supported",
			"P-Asserted-Identity: <sip:+81333333333;cpc=payphone@example1.ne.jp;user=phone>, <tel:+81333333333;cpc=payphone>",
			"P-Charging-Vector: icid-value=1234bc9876e;orig-ioi=IEEE-802.3ah.example1.ne.jp", "P-Access-Network-Info: IEEE-802.3ah",
		}
		invite := s.call(dialled, with(passing...), with("From: <sip:anonymous@anonymous.invalid>;tag=1", "P-Charge-Info: <tel:+81333333333>",
			"Supported: 100rel,timer", "Session-Expires: 300;refresher=uac", "Min-SE: 300"))
		onward := s.onward(s.hop, trunkC+";cause=302").Want(passing...).WantNo("Diversion", "Route").
			Want(diversionHistory("<"+dialled+"?Privacy=history>;index=1", toC+"1.1;mp=1"), "P-Charge-Info: <"+dialled+">", "Max-Forwards: 69").
			WantIn("From", "<sip:anonymous@anonymous.invalid>;tag=")
		const vector = "P-Charging-Vector: icid-value=1234bc9876e;orig-ioi=IEEE-802.3ah.example1.ne.jp;term-ioi="
		onward.Respond(180, with(vector+"far.test", "History-Info: "+onward.Header("History-Info")))
		invite.Expect(180).Want(vector + "home.test").WantNo("History-Info").Pracked()
		s.decline(invite, onward).Want(vector + "home.test")
	})
	for name, dialled := range map[string]string{
		"as it was sent": trunkB + ";cause=486",
		"after ENUM":     "sip:+81311111111;npdi@example2.ne.jp;user=phone;cause=486",
		"respelt":        "sip:0311111111@example2.ne.jp;cause=486",
	} {
		trunkRun(t, "an earlier history, "+name, func(s trunk) {
			s.forward(config.Always).DiversionLimit = 2
			invite := s.call(dialled, with(diversionHistory(first, diverted+">;index=1.1;mp=1")))
			want := diversionHistory(first, diverted+"?Privacy=history>;index=1.1;mp=1", toC+"1.1.1;mp=1.1")
			s.decline(invite, s.onward(s.hop, trunkC+";cause=302").Want(want)).Want(want)
		})
	}
	trunkRun(t, "a tel URI", func(s trunk) {
		s.forward(config.Always).Privacy = config.PrivacyNone
		invite, target := s.call("tel:+81-3-1111-1111"), s.hop.URI("+81322222222")+";user=phone;cause=302"
		s.decline(invite, s.onward(s.hop, target).Want("P-Charge-Info: <tel:+81-3-1111-1111>",
			diversionHistory("<sip:+81-3-1111-1111@home.test;user=phone?Privacy=none>;index=1", "<"+target+">;index=1.1;mp=1")))
	})
	trunkRun(t, "Diversion", func(s trunk) {
		s.forward(config.Always)
		const earlier = "<sip:+81300000000@example1.ne.jp;user=phone>;reason=user-busy"
		invite := s.call(trunkB, with("Diversion: "+earlier))
		s.decline(invite, s.hop.Expect("INVITE").Want(
			"Diversion: <"+trunkB+">;reason=unconditional;counter=1;privacy=full, "+earlier,
			diversionHistory(first, diverted+"?Privacy=history>;index=1.1;mp=1", toC+"1.1.1;mp=1.1")))
	})
	for privacy, asked := range map[config.Privacy]string{config.PrivacyHistory: "id", config.PrivacyNone: ""} {
		trunkRun(t, "181 with privacy "+string(privacy), func(s trunk) {
			rule := s.forward(config.Always)
			rule.Notify, rule.Privacy, rule.Guidance = true, privacy, "hello"
			invite := s.call(trunkB, with("Supported: histinfo, 100rel"))
			invite.Expect(181).WantNoBody().Want("P-Asserted-Identity: <"+trunkB+">", "Privacy: "+asked,
				diversionHistory("<"+trunkB+"?Privacy="+string(privacy)+">;index=1", toC+"1.1;mp=1")).Pracked()
			invite.Expect(183).WantSDP().Pracked()
			s.decline(invite, s.hop.Expect("INVITE").WantAt(0.98)) // with the last packet
		})
	}
}

func TestDiversionIsStopped(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		header, reason string
		status         sipmsg.Status
	}{
		"limit, by History-Info": {diversionHistory("<sip:x@a.test>;index=1", "<sip:y@a.test;cause=302>;index=1.1;mp=1", "<"+trunkB+";cause=408>;index=1.1.1;mp=1.1"), "diversion_limit", 480},
		"limit, by Diversion":    {"Diversion: <sip:x@a.test>;counter=2", "diversion_limit", 480},
		"C has forwarded it":     {diversionHistory("<sip:0322222222@a.test>;index=1", "<"+trunkB+";cause=302>;index=1.1;mp=1"), "loop", 482},
		"B has forwarded it":     {diversionHistory("<"+trunkB+">;index=1", "<"+trunkB+";cause=302>;index=1.1;mp=1"), "loop", 482},
		"loop, by Diversion":     {"Diversion: <tel:+81322222222>", "loop", 482},
		"no hops left":           {"Max-Forwards: 0", "loop", 483},
	} {
		trunkRun(t, name, func(s trunk) {
			rule := s.forward(config.Always)
			rule.DiversionLimit, rule.Guidance, rule.Notify = 2, "hello", true
			invite := s.call(trunkB, with(test.header))
			invite.Expect(test.status)
			s.server.Log.WantEnded(invite, "reason="+test.reason, "packets=0")
		})
	}
	trunkRun(t, "limit, when B is busy", func(s trunk) {
		s.forward(config.Busy).DiversionLimit = 1
		invite := s.call(trunkB, with("Diversion: <sip:x@a.test>"))
		s.fail(s.hop.Expect("INVITE"), 486)
		invite.Expect(486).WantIn("Warning", "Too many diversions appeared")
	})
	trunkRun(t, "not by a translation, nor on the last hop", func(s trunk) {
		s.forward(config.Always).DiversionLimit = 1
		invite := s.call(trunkB+";cause=380", with("Max-Forwards: 1", diversionHistory("<sip:0120111111@a.test>;index=1", "<"+trunkB+";cause=380>;index=1.1;mp=1")))
		s.decline(invite, s.hop.Expect("INVITE").Want("Max-Forwards: 0", "P-Charge-Info: <"+trunkB+">"))
	})
	trunkRun(t, "two subscribers who forward to each other", func(s trunk) {
		toC := s.forward(config.Always)
		toB := *toC
		toB.To = "+81311111111"
		s.configure(func(c *config.Config) {
			c.SIP.NextHop, c.SIP.Trusted = "sip:"+s.server.Addr.String(), config.Default().SIP.Trusted
			c.Rules = append(c.Rules, config.Rule{Name: "c", Forward: &toB})
		})
		s.call(trunkB).Expect(482)
		if passes := len(s.server.Log.Lines("call ended")); passes != 2 {
			s.T.Errorf("the call passed %d times, want 2", passes)
		}
	})
}
