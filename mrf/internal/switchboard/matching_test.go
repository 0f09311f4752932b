package switchboard_test

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
)

// matching is a trunk whose rules come from a file, and can be switched. Its clock begins on
// Saturday 1 January 2000, at 09:00 in Tokyo.
type matching struct {
	trunk
	switches *atomic.Pointer[rules.Switches]
}

func matchingRun(t *testing.T, file string, test func(matching)) {
	t.Helper()
	t.Parallel()
	loaded, err := config.Load(config.Sources{File: testenv.WriteFile(t, t.TempDir(), "mrf.yaml", []byte(file))})
	if err != nil {
		t.Fatal(err)
	}
	siptest.Run(t, func(w *siptest.World) {
		s := matching{trunk{World: w, alice: w.Peer(), hop: w.Peer()}, new(atomic.Pointer[rules.Switches])}
		s.switches.Store(new(rules.Switches))
		w.AlterParts = func(parts *switchboard.Parts) { parts.Switches = func() rules.Switches { return *s.switches.Load() } }
		s.server = w.Server(func(c *config.Config) {
			c.Country, c.SIP.NextHop, c.Schedules, c.Rules = "jp", "sip:"+s.hop.Addr.String(), loaded.Schedules, loaded.Rules
			for _, rule := range c.Rules {
				if rule.Emergency != nil {
					rule.Emergency.Domain = s.hop.Addr.String()
				}
			}
		})
		test(s)
	})
}

func (s matching) turn(rule string, enabled bool, percent int) {
	s.switches.Store(&rules.Switches{rule: {Enabled: enabled, Percent: percent}})
}

func (s matching) wantStatus(status sipmsg.Status, uri string, headers ...string) {
	s.T.Helper()
	s.call(uri, with(headers...)).Expect(status)
}

func (s matching) wantAnsweringPoint(number, uri string, headers ...string) {
	s.T.Helper()
	invite := s.call(uri, with(headers...))
	onward := s.hop.Expect("INVITE")
	if route := onward.Headers.Get("Route"); !strings.Contains(route, ":"+number+"@") {
		s.T.Errorf("%s goes to %s, want %s", uri, route, number)
	}
	s.decline(invite, onward)
}

func TestAScheduleChoosesWhatTheCallerHears(t *testing.T) {
	matchingRun(t, `
schedules:
  office: {zone: Asia/Tokyo, open: ["mon-sat 09:00-17:30"], holidays: [01-03]}
rules:
  - {match: {called: [0120-111111, 0120-222222], schedule: "!office"}, announce: {play: notice, early: true}}
  - {match: {schedule: office}, reject: {status: 486}}`, func(s matching) {
		s.wantStatus(486, "tel:+81120111111")
		time.Sleep(8*time.Hour + 30*time.Minute - time.Second)
		s.wantStatus(486, "tel:0120222222")
		time.Sleep(time.Second)
		s.wantStatus(404, "tel:0120333333")
		invite := s.call("tel:0120222222")
		invite.Expect(183)
		invite.Expect(480)
		s.WantHeard(s.alice.RTP, "notice 8h30m0s-8h30m2s")
		time.Sleep(47 * time.Hour) // a Monday, and a holiday
		s.wantStatus(404, "tel:0120333333")
		time.Sleep(24 * time.Hour)
		s.wantStatus(486, "tel:0120333333")
	})
}

func TestAScheduleChoosesAmongEmergencyRulesAndLosesNoCall(t *testing.T) {
	matchingRun(t, `
schedules:
  day: {zone: Asia/Tokyo, open: 09:00-18:00}
rules:
  - {match: {called: "1189"}, reject: {status: 404}}
  - {match: {called: "118*", schedule: day}, emergency: {urn: "urn:service:sos.marine", answering_point: "+8133", domain: hop}}
  - reject: {status: 403}
  - {match: {called: ["110", "112"], schedule: day}, emergency: {answering_point: "+8131", domain: hop}}
  - {match: {called: ["110"], schedule: "!day"}, emergency: {answering_point: "+8132", domain: hop}}`, func(s matching) {
		for _, point := range []string{"+8131", "+8132"} {
			s.wantAnsweringPoint(point, "tel:110")
			s.wantAnsweringPoint(point, "urn:service:sos")
			s.wantAnsweringPoint("+8131", "tel:112")
			s.wantAnsweringPoint("+8133", "tel:1180")
			s.wantAnsweringPoint("+8133", "urn:service:sos.marine")
			s.wantStatus(404, "tel:1189")
			time.Sleep(12 * time.Hour)
		}
	})
}

func TestEachPatternOfAListCountsAsInARuleOfItsOwn(t *testing.T) {
	matchingRun(t, `
rules:
  - {match: {called: [sales, Echo, "coll*"]}, reject: {status: 486}}
  - reject: {status: 403}
  - {match: {called: ["11*", "110"], calling: ["03*", "04*"]}, emergency: {answering_point: "+8131", domain: hop}}
  - {match: {called: ["11*", "110"], calling: ["06*", "07*"]}, emergency: {answering_point: "+8161", domain: hop}}`, func(s matching) {
		s.wantStatus(486, s.server.URI("echo", ""))
		s.wantStatus(400, s.server.URI("collect", ";max=x"))
		for caller, point := range map[string]string{"+81411112222": "+8131", "+81711112222": "+8161"} {
			identity := "P-Asserted-Identity: <tel:" + caller + ">"
			s.wantAnsweringPoint(point, "tel:110", identity)
			s.wantAnsweringPoint(point, "urn:service:sos", identity)
			s.wantStatus(403, "tel:111", identity)
		}
	})
}

func TestPriorityAndEmergencyCallsPassACongestionRule(t *testing.T) {
	matchingRun(t, `
rules:
  - {name: quake, enabled: false, announce: {play: notice, early: true, final: 503}}
  - {name: barred, match: {called: "0990*"}, reject: {status: 403}}
  - {match: {called: "0*"}, reject: {status: 486}}
  - {name: sos, match: {called: "11*"}, emergency: {answering_point: "+8131", domain: hop}}
  - {match: {called: "999", calling: "06*"}, emergency: {answering_point: "+8161", domain: hop}}`, func(s matching) {
		const priority = "Resource-Priority: ets.0"
		s.wantStatus(486, trunkB)
		s.turn("quake", true, 100)
		invite := s.call(trunkB)
		invite.Expect(183)
		invite.Expect(503)
		s.WantHeard(s.alice.RTP, "notice 0s-2s")
		s.wantStatus(486, trunkB, priority)
		s.wantStatus(486, trunkB, "P-Asserted-Identity: <sip:+81311110000;cpc=priority@example.net;user=phone>")
		s.wantAnsweringPoint("+8131", "tel:119")
		s.wantAnsweringPoint("+8161", "tel:999")

		s.turn("barred", true, 100) // which is what the file says
		s.wantStatus(403, "tel:0990111111", priority)
		s.turn("barred", true, 99)
		s.wantStatus(486, "tel:0990111111", priority)
		s.turn("barred", false, 100)
		s.wantStatus(486, "tel:0990111111")
		s.turn("sos", false, 100) // left from when that was another rule's name
		s.wantAnsweringPoint("+8131", "tel:119")
	})
}

func TestCallsOutsideAShareGoOnToTheNextRule(t *testing.T) {
	matchingRun(t, "rules: [{name: quake, reject: {status: 503}}, {reject: {status: 486}}]", func(s matching) {
		s.turn("quake", true, 70)
		taken := 0
		for i := range 100 {
			invite := s.call(trunkB, with(fmt.Sprintf("Call-ID: %d@192.0.2.1", i)))
			if s.Sleep(10 * time.Millisecond); s.server.Log.WantEnded(invite)["rule"] == "quake" {
				taken++
				invite.Expect(503)
			} else {
				invite.Expect(486)
			}
		}
		if taken < 60 || taken > 80 {
			t.Errorf("the rule took %d calls of 100, want about 70", taken)
		}
	})
}

func TestOnlyARuleThatAppliesBarsARedirection(t *testing.T) {
	matchingRun(t, `
rules:
  - {name: barred, enabled: false, match: {called: [0570-000000, "0990*"]}, reject: {status: 403}}
  - route: {redirect: follow}`, func(s matching) {
		redirected := func() *siptest.Request {
			invite := s.call(trunkB)
			s.fail(s.hop.Expect("INVITE"), 302, with("Contact: <tel:0990111111>"))
			return invite
		}
		s.decline(redirected(), s.hop.Expect("INVITE"))
		s.turn("barred", true, 100)
		redirected().Expect(480)
	})
}
