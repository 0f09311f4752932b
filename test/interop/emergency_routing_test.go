package interop

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/test/internal/rig"
)

func TestAHandsetsEmergencyCallGetsTheRulesAnsweringPoint(t *testing.T) {
	t.Parallel()
	for _, urn := range []string{policeURN, "urn:service:sos"} {
		t.Run(urn, func(t *testing.T) {
			t.Parallel()
			far := callee{HangsUp: true}.start(t)
			server := serve(t, rig.IPv4, fmt.Sprintf(emergencyRules, far.SIP))
			urgentCall{URI: urn, Final: 200}.run(t, server)

			invite := far.Ladder().First(t, "INVITE")
			if !strings.HasPrefix(invite.Text, "INVITE "+policeURN+" ") {
				t.Errorf("want an INVITE for %s, got\n%s", policeURN, invite.Text)
			}
			wantHeader(t, invite, "To", "<"+policeURN+">")
			wantHeader(t, invite, "Route", fmt.Sprintf("<sip:%s@%s;user=phone;lr>", policePoint, far.SIP))
			if rule := server.EndedCalls(1)[0]["rule"]; rule != "rule 1" {
				t.Errorf("the log names the rule %q", rule)
			}
		})
	}
}

func TestARouteToOurOwnDomainIsNotFollowed(t *testing.T) {
	t.Parallel()
	call := func(t *testing.T, server *rig.Server, final int) rig.Ladder {
		t.Helper()
		route := fmt.Sprintf("Route: <sip:%s@localhost:%d;user=phone;lr>", policePoint, server.SIP.Port())
		return urgentCall{URI: policeURN, Headers: []string{route}, Final: final}.run(t, server)
	}
	t.Run("with a next hop", func(t *testing.T) {
		t.Parallel()
		far := callee{HangsUp: true}.start(t)
		call(t, serve(t, rig.IPv4, nextHop(far.SIP)), 200)
		invite := far.Ladder().First(t, "INVITE")
		wantHeader(t, invite, "Max-Forwards", "69")
		wantHeader(t, invite, "Route", fmt.Sprintf("<sip:%s@%s;user=phone;lr>", policePoint, far.SIP))
	})
	t.Run("with none", func(t *testing.T) {
		t.Parallel()
		wantHeader(t, call(t, serve(t, rig.IPv4, ""), 482).First(t, "482 INVITE"), "Warning",
			`399 mrf "the answering point's Route leads to this server, and sip.next_hop is not set"`)
	})
}

func TestAnEmergencyCallOutlastsTheDrainTimeout(t *testing.T) {
	t.Parallel()
	far := callee{Rings: 1500 * ms, HangsUp: true}.start(t)
	node := rig.StartNode(t, "calls: {drain_timeout: 1ms}\n"+fmt.Sprintf(emergencyRules, far.SIP), t.TempDir(), idle)
	wait := urgentCall{URI: policeURN, Final: 200}.dial(t, node.SIP)
	node.Await("the call", func() bool {
		return node.Metric("mrf_calls_active") > 0 || strings.Contains(node.Output(), "call ended")
	})
	node.Signal(syscall.SIGTERM)
	wait()
	node.Wait()
	if reason := node.EndedCalls(1)[0]["reason"]; reason != "callee_hung_up" {
		t.Errorf("the call ended for %q", reason)
	}
}

// Kamailio's timers run timeScale times too fast. The server's do not, so the callee has to
// repeat the 180 that the server would repeat each minute.
const (
	timeScale    = 200
	scaledMinute = time.Minute / timeScale
	queueMinutes = 8
)

// scaledInviteTimers are the defines that set the timers of an INVITE, at their defaults over timeScale.
func scaledInviteTimers(t *testing.T, config string) (defines []string) {
	t.Helper()
	text, err := os.ReadFile(config)
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile(`#!trydef (\w+_(?:SILENCE|LIFETIME)) (\d+)`).FindAllStringSubmatch(string(text), -1) {
		milliseconds, _ := strconv.Atoi(match[2])
		defines = append(defines, fmt.Sprintf("%s=%d", match[1], milliseconds/timeScale))
	}
	if len(defines) < 2 {
		t.Fatalf("%s defines only the timers %q", config, defines)
	}
	return defines
}

func TestKamailioLetsAnEmergencyCallQueue(t *testing.T) {
	t.Parallel()
	for name, call := range map[string]urgentCall{
		"a service URN":    {URI: policeURN},
		"a dialled number": {URI: "sip:110@example2.ne.jp;user=phone"},
		"a call back":      {URI: dialledURI, Headers: []string{"Priority: psap-callback"}},
	} {
		call.Final = 200
		t.Run("the dispatcher and "+name, func(t *testing.T) {
			t.Parallel()
			far := callee{Rings: scaledMinute, Repeats: queueMinutes - 1, HangsUp: true}.start(t)
			node := rig.StartNode(t, "sip:\n"+nextHop(far.SIP)+fmt.Sprintf(emergencyRules, far.SIP), t.TempDir(), idle)
			dispatcher := rig.Dispatch(t, dispatcherConfig, []*rig.Node{node}, scaledInviteTimers(t, dispatcherConfig)...)
			call.dial(t, dispatcher.SIP)()
		})
	}
	t.Run("the S-CSCF", func(t *testing.T) {
		t.Parallel()
		far := callee{Rings: queueMinutes * scaledMinute, HangsUp: true}.start(t)
		server := serve(t, rig.IPv4, fmt.Sprintf(emergencyRules, far.SIP))
		scscf := rig.Kamailio(t, scscfConfig, server.SIP, far.SIP, scaledInviteTimers(t, scscfConfig)...)
		urgentCall{URI: policeURN, Final: 200}.dial(t, scscf.SIP)()
		wantHeader(t, far.Ladder().First(t, "INVITE"), "Route", fmt.Sprintf("<sip:%s@%s;user=phone;lr>", policePoint, far.SIP))
	})
}

func TestTheDispatcherGivesUpANodeThatFallsSilent(t *testing.T) {
	t.Parallel()
	far := unanswering{Status: "180 Ringing"}.start(t)
	rules := fmt.Sprintf("calls: {max_early: %v}\nrules: [{assist: }]\n", 30*scaledMinute)
	node := rig.StartNode(t, "sip:\n"+nextHop(far.SIP)+rules, t.TempDir(), idle)
	dispatcher := rig.Dispatch(t, dispatcherConfig, []*rig.Node{node}, scaledInviteTimers(t, dispatcherConfig)...)
	urgentCall{URI: dialledURI, Final: 408}.dial(t, dispatcher.SIP)()
	if reason := node.EndedCalls(1)[0]["reason"]; reason != "cancelled" {
		t.Errorf("the call ended for %q", reason)
	}
}
