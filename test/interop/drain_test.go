package interop

import (
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

// beginDrain returns when the server has said that it takes no more calls.
func (c loadTest) beginDrain() {
	c.t.Helper()
	c.server.Signal(syscall.SIGTERM)
	c.server.Await("/readyz to fail", func() bool { return !c.server.Ready() })
}

func TestSIGTERMRefusesNewCallsAndLetsTheOthersFinish(t *testing.T) {
	t.Parallel()
	c := newLoadTest(t, 4, "calls: {drain_timeout: 1h}\n")
	playing := c.mustHold(c.music)
	c.beginDrain()
	wantUnavailable(t, c.call(c.music, 0), "shutting down")
	playing.listen(t, 500*ms)
	playing.wantWhole(t)
	c.server.Wait()
}

func TestAForwardedCallThatOutlastsTheServerGetsAByeOnBothLegs(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		timeout string
		stop    func(loadTest)
	}{
		"the deadline":    {"500ms", func(c loadTest) { c.server.Signal(syscall.SIGTERM) }},
		"SIGINT":          {"1h", func(c loadTest) { c.server.Signal(os.Interrupt) }},
		"a second signal": {"1h", func(c loadTest) { c.beginDrain(); c.server.Signal(syscall.SIGTERM) }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			byes := make(chan string, 16)
			far, err := caller.Listen(caller.Answering{OnMessage: func(m caller.Message) {
				if m.Summary == "BYE" && !m.Sent {
					byes <- m.Text
				}
			}})
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(far.Close)
			c := newLoadTest(t, 4, "calls: {drain_timeout: "+test.timeout+"}\n"+forwardRule("sip:callee@"+far.Addr().String(), "invite: during-guidance"))
			talking := c.mustHold(dialledURI)
			test.stop(c)

			talking.await(t, caller.Ended)
			c.server.Wait()
			wait.Until(t, "the callee's BYE", func() bool { return len(byes) > 0 })
			if bye := <-byes; !strings.Contains(bye, "Q.850;cause=41") {
				t.Errorf("want cause 41 in\n%s", bye)
			}
			if reason := c.server.EndedCalls(1)[0]["reason"]; reason != "shutdown" {
				t.Errorf("the call ended for %q", reason)
			}
		})
	}
}

func TestPhonesTalkOnAfterTheDrainTimeout(t *testing.T) {
	t.Parallel()
	const afterwards = 2 * time.Second
	for name, test := range map[string]struct {
		answered, keys, reason string
	}{
		"leave":          {"leave", "media: direct", "left_talking"},
		"leave, gateway": {"leave", "model: gateway", "left_talking"},
		"wait":           {"wait", "media: direct", "caller_hung_up"},
		"wait, anchored": {"wait", "media: anchor", "caller_hung_up"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := rig.BaresipCallee(t, calleeHz)
			server := serve(t, rig.IPv4, "calls: {drain_timeout: 1s, drain_answered: "+test.answered+"}\n"+forwardRule(c.URI, test.keys))
			a := rig.Baresip(t, "sip:"+dialled+"@"+server.SIP.String(), "PCMU")
			a.AwaitOutput("SIP/2.0 180")
			c.Accept()
			a.AwaitOutput("Call established")
			if server.Signal(syscall.SIGTERM); test.answered == "leave" {
				server.Wait()
				// Each phone's BYE then gets a 481, as from the next server, and need not time out.
				successor, err := caller.Listen(caller.Answering{Addr: server.SIP})
				if err != nil {
					t.Fatal(err)
				}
				defer successor.Close()
				defer c.HangUp()
			} else {
				server.AwaitOutput("waiting for answered calls to end")
			}

			a.Listen(afterwards)
			heard := a.HangUp()
			wantTones(t, heard.Slice(heard.Duration()-afterwards, heard.Duration()), calleeHz)
			if test.answered == "wait" {
				c.AwaitEnd()
				server.Wait()
			}
			if reason := server.EndedCalls(1)[0]["reason"]; reason != test.reason {
				t.Errorf("the call ended for %q, want %q", reason, test.reason)
			}
		})
	}
}
