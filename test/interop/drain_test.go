package interop

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/mrf/caller"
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
