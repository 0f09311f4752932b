package interop

import (
	"fmt"
	"testing"

	"github.com/ims-mrf/mrf/test/internal/rig"
)

// failedCall calls through a rule with those keys, and returns the final response, which must be the first.
func failedCall(t *testing.T, callee *rig.SIPp, keys string, status int) rig.Message {
	t.Helper()
	c := call{Scenario: "final-at-once", Service: dialled, Final: status}
	c.server = serve(t, rig.IPv4, nextHop(callee.SIP)+"rules:\n  - assist: {"+keys+"}\n")
	c.dial(t)
	callee.Wait()
	return c.sipp.Ladder().First(t, fmt.Sprint(status, " INVITE"))
}

func TestARuleFollowsARedirection(t *testing.T) {
	t.Parallel()
	second := unanswering{Status: "486 Busy Here"}.start(t)
	moved := "sip:mobile@" + second.SIP.String()
	first := unanswering{Status: "302 Moved Temporarily", Headers: []string{"Contact: <" + moved + ">"}}.start(t)
	wantHeader(t, failedCall(t, first, "redirect: follow", 486), "Contact", "")
	want := "INVITE " + moved + ";cause=480 SIP/2.0\r\n"
	if invite := second.Ladder().First(t, "INVITE").Text; invite[:len(want)] != want {
		t.Errorf("the second callee got\n%swant %s", invite, want)
	}
}

func TestA503LosesItsRetryAfter(t *testing.T) {
	t.Parallel()
	callee := unanswering{Status: "503 Service Unavailable", Headers: []string{"Retry-After: 120"}}.start(t)
	wantHeader(t, failedCall(t, callee, "", 500), "Retry-After", "")
}

func TestNoFailurePromptPrecedesARecoverableResponse(t *testing.T) {
	t.Parallel()
	for status, header := range map[int][2]string{
		302: {"Contact", "<sip:mobile@c.test>"},
		407: {"Proxy-Authenticate", `Digest realm="c.test", nonce="1"`},
		422: {"Subject", "no Min-SE, so that we do not try again ourselves"},
		484: {"Reason", "Q.850;cause=28"},
		488: {"Warning", `305 c.test "Incompatible media format"`},
	} {
		t.Run(fmt.Sprint(status), func(t *testing.T) {
			t.Parallel()
			callee := unanswering{Status: fmt.Sprint(status, " Try Again"), Headers: []string{header[0] + ": " + header[1]}}.start(t)
			wantHeader(t, failedCall(t, callee, "failure: notice", status), header[0], header[1])
		})
	}
}
