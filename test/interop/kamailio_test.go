package interop

import (
	"regexp"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

const scscfConfig = "../../deploy/kamailio/scscf.cfg"

func TestForwardingBehindKamailio(t *testing.T) {
	t.Parallel()
	for name, endedBy := range map[string]caller.Party{"caller hangs up": caller.Caller, "callee hangs up": caller.Callee} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			eachModel(t, func(t *testing.T, model string) { forwardBehindKamailio(t, model, endedBy) })
		})
	}
}

func forwardBehindKamailio(t *testing.T, model string, endedBy caller.Party) {
	t.Helper()
	c := callee{Rings: 1500 * ms, HangsUp: endedBy == caller.Callee}.start(t)
	// The server has no next hop: only the Route can take the call on.
	server := serve(t, rig.IPv4, forwardRule(target, "model: "+model))
	scscf := rig.Kamailio(t, scscfConfig, server.SIP, c.SIP)

	result := volteCall(t, scscf.SIP, endedBy)
	wantModel(t, result, model)
	wantTones(t, result.Audio, noticeHz, ringbackHz, calleeHz)

	ladder := c.Ladder()
	invite, bye := ladder.First(t, "INVITE"), ladder.First(t, "BYE")
	invoked, resumed := scscf.Logged("invoked"), scscf.Logged("resumed")
	if len(invoked) != 1 || len(resumed) != 1 || invoked[0]["odi"] != resumed[0]["odi"] {
		t.Fatalf("the S-CSCF invoked %v and resumed %v, want one identifier, once each", invoked, resumed)
	}
	wantHeader(t, invite, "Call-ID", resumed[0]["call_id"])

	retargeted := "sip:" + target + "@example2.ne.jp;user=phone;cause=302"
	if line, _, _ := strings.Cut(invite.Text, "\r\n"); line != "INVITE "+retargeted+" SIP/2.0" {
		t.Errorf("the callee got %q, want an INVITE for %s", line, retargeted)
	}
	wantHeader(t, invite, "History-Info",
		"<"+dialledURI+"?Privacy=history>;index=1,<"+retargeted+">;index=1.1;mp=1")

	for _, request := range []rig.Message{invite, ladder.First(t, "ACK"), bye} {
		hops := viaAddress.FindAllString(request.Header("Via"), -1)
		if want := scscf.SIP.String() + " " + server.SIP.String(); !request.Sent && strings.Join(hops, " ") != want {
			t.Errorf("the %s came by %v, want %s", request.Name(), hops, want)
		}
	}
	ladder.First(t, "200 BYE")

	ended := server.EndedCalls(1)[0]
	for key, want := range map[string]string{
		"call_id": invoked[0]["call_id"], "guidance_provided": "true", "forwarding_started": "true", "early_media_after_forwarding": "true",
	} {
		if ended[key] != want {
			t.Errorf("the log has %s=%q, want %q", key, ended[key], want)
		}
	}
}

var viaAddress = regexp.MustCompile(`127\.0\.0\.1:\d+`)

func TestKamailioGetsBackACallThatNoRuleTakes(t *testing.T) {
	t.Parallel()
	c, server := callee{}.start(t), serve(t, rig.IPv4, "")
	scscf := rig.Kamailio(t, scscfConfig, server.SIP, c.SIP)
	wantTones(t, volteCall(t, scscf.SIP, caller.Caller).Audio, calleeHz)
	invite := c.Ladder().First(t, "INVITE")
	if !strings.HasPrefix(invite.Text, "INVITE "+dialledURI+" ") {
		t.Errorf("the callee got\n%s\nwant an INVITE for %s", invite.Text, dialledURI)
	}
	wantHeader(t, invite, "History-Info", "")
	wantHeader(t, invite, "Call-ID", scscf.Logged("resumed")[0]["call_id"])
}

// A resumed call shows that the identifier came back only if a wrong one fails.
func TestKamailioRefusesAnUnknownIdentifier(t *testing.T) {
	t.Parallel()
	server := serve(t, rig.IPv4, "")
	scscf := rig.Kamailio(t, scscfConfig, server.SIP, server.SIP)
	phone, err := caller.Open(t.Context(), "sip:"+scscf.SIP.String())
	if err != nil {
		t.Fatal(err)
	}
	defer phone.Close()
	result, err := phone.Call(t.Context(), caller.Request{
		URI: dialledURI, For: patience, Patience: patience,
		Headers: []caller.Header{{Name: "Route", Value: "<sip:odi-unknown@" + scscf.SIP.String() + ";lr>"}},
	})
	if err != nil {
		t.Fatal(err)
	}
	if result.Status != 481 {
		t.Errorf("the call got %d, want 481", result.Status)
	}
}
