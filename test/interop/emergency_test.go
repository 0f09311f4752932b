package interop

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"text/template"

	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

const (
	policeURN   = "urn:service:sos.police"
	policePoint = "+81399990110"

	// emergencyRules take the answering point's address. The last answers any other call.
	emergencyRules = `rules:
  - match: {called: "110"}
    emergency: {urn: "` + policeURN + `", answering_point: "` + policePoint + `", domain: "%s"}
  - match: {called: "112", header: {P-Visited-Network-ID: "*"}}
    alternative_service: {action: emergency-registration}
  - reject: {status: 603}
`
)

// urgentCall is what testdata/emergency.xml is filled in with.
type urgentCall struct {
	URI     string
	Headers []string
	Final   int
	Sink    *rtptest.Receiver
}

func (c urgentCall) run(t *testing.T, server *rig.Server) rig.Ladder {
	t.Helper()
	return c.dial(t, server.SIP)()
}

// dial starts the call, and returns a function that waits for its end.
func (c urgentCall) dial(t *testing.T, target netip.AddrPort) func() rig.Ladder {
	t.Helper()
	c.Sink = rig.NewReceiver(t, rig.IPv4)
	var scenario bytes.Buffer
	parsed, err := template.ParseFiles("testdata/emergency.xml", "testdata/parts.xml")
	if err == nil {
		err = parsed.Execute(&scenario, c)
	}
	if err != nil {
		t.Fatal(err)
	}
	phone := rig.Dial(t, scenario.Bytes(), target, false)
	return func() rig.Ladder {
		t.Helper()
		ladder := phone.Ladder()
		if c.Final == 200 {
			wantAudioStart(t, c.Sink.Packets().Audio(), tone(calleeHz).atLeast(100*ms))
		} else if n := len(c.Sink.Packets()); n > 0 {
			t.Errorf("%d RTP packets came, want none", n)
		}
		return ladder
	}
}

func TestEmergencyCallsReachTheAnsweringPoint(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		dialled, arrives, priority string
		routedIn, routedOut        bool
	}{
		"a service URN":    {dialled: policeURN, arrives: policeURN, routedIn: true, routedOut: true},
		"a dialled number": {dialled: "sip:110@example2.ne.jp;user=phone", arrives: policeURN, routedOut: true},
		"a call back":      {dialled: dialledURI, arrives: dialledURI, priority: "psap-callback"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			far := callee{Rings: 100 * ms, HangsUp: true}.start(t)
			server := serve(t, rig.IPv4, nextHop(far.SIP)+fmt.Sprintf(emergencyRules, far.SIP))
			route := fmt.Sprintf("<sip:%s@%s;user=phone;lr>", policePoint, far.SIP)
			c := urgentCall{URI: test.dialled, Final: 200, Headers: []string{
				`P-Asserted-Identity: "110" <tel:+81355555555;cpc=priority>`, "User-to-User: 00313233;encoding=hex", "Resource-Priority: esnet.1",
			}}
			if test.routedIn {
				c.Headers = append(c.Headers, "Route: "+route)
			}
			if test.priority != "" {
				c.Headers = append(c.Headers, "Priority: "+test.priority)
			}
			wantHeader(t, c.run(t, server).First(t, "180 INVITE"), "P-Early-Media", "")

			invite := far.Ladder().First(t, "INVITE")
			if !strings.HasPrefix(invite.Text, "INVITE "+test.arrives+" SIP/2.0\r\n") {
				t.Errorf("want an INVITE for %s, got\n%s", test.arrives, invite.Text)
			}
			wantHeader(t, invite, "To", "<"+test.arrives+">")
			if test.routedOut {
				wantHeader(t, invite, "Route", route)
			}
			for _, line := range c.Headers {
				name, value, _ := strings.Cut(line, ": ")
				wantHeader(t, invite, name, value)
			}
		})
	}
}

func TestAnAnsweringPointCannotBeDialled(t *testing.T) {
	t.Parallel()
	server := serve(t, rig.IPv4, fmt.Sprintf(emergencyRules, rig.IPv4))
	ladder := urgentCall{URI: "sip:0399990110@example2.ne.jp;user=phone", Final: 404}.run(t, server)
	wantHeader(t, ladder.First(t, "404 INVITE"), "Reason", "Q.850;cause=1")
}

func TestARoamingPhoneIsAskedToCallAgain(t *testing.T) {
	t.Parallel()
	server := serve(t, rig.IPv4, fmt.Sprintf(emergencyRules, rig.IPv4))
	urgentCall{URI: "tel:112", Final: 603}.run(t, server)
	res := urgentCall{URI: "tel:112", Final: 380, Headers: []string{"P-Visited-Network-ID: visited.example"}}.run(t, server).First(t, "380 INVITE")
	wantHeader(t, res, "Content-Type", "application/3gpp-ims+xml")
	var body struct {
		Type   string `xml:"alternative-service>type"`
		Action string `xml:"alternative-service>action"`
	}
	if err := xml.Unmarshal([]byte(res.Body()), &body); err != nil || body.Type != "emergency" || body.Action != "emergency-registration" {
		t.Errorf("the body is %s: %v", res.Body(), err)
	}
}
