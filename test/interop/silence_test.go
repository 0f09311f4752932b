package interop

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"strings"
	"testing"
	"text/template"
	"time"

	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

// unanswering is a callee that sends one response. After a provisional one it waits for the CANCEL.
type unanswering struct {
	Status  string
	Headers []string
	SDP     bool
}

func (u unanswering) IsProvisional() bool { return strings.HasPrefix(u.Status, "1") }

func (u unanswering) start(t *testing.T) *rig.SIPp {
	t.Helper()
	var scenario bytes.Buffer
	parsed, err := template.ParseFiles("testdata/callee-unanswered.xml")
	if err == nil {
		err = parsed.Execute(&scenario, u)
	}
	if err != nil {
		t.Fatal(err)
	}
	return rig.Answer(t, scenario.Bytes())
}

func TestRingbackFollowsGuidanceWhenTheCalleeSendsOnly183(t *testing.T) {
	t.Parallel()
	for name, hasSDP := range map[string]bool{"with SDP": true, "without SDP": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			callee := unanswering{Status: "183 Session Progress", SDP: hasSDP}.start(t)
			c := call{Scenario: "early-cancel", Service: dialled, Progress: 183, Listen: noticeLength + 600*ms}
			c.server = serve(t, rig.IPv4, nextHop(callee.SIP)+forwardRule(target, "invite: during-guidance, ringback_after: 300ms"))
			_, packets := c.run(t)
			callee.Wait()
			wantTones(t, packets.Audio(), noticeHz, ringbackHz)
		})
	}
}

func TestOurRingbackFollowsThatOfAServerThatIsKilled(t *testing.T) {
	t.Parallel()
	for model, transport := range map[string]string{"forking": "udp", "gateway": "tcp"} {
		t.Run(model+" "+transport, func(t *testing.T) {
			t.Parallel()
			const listen = time.Second
			player, callee := serve(t, rig.IPv4, ""), unanswering{Status: "180 Ringing"}.start(t)
			server := serve(t, rig.IPv4, nextHop(callee.SIP)+fmt.Sprintf(
				"rules:\n  - ringback: {play: notice, model: %s, ringback_server: 'sip:rbt@%v;transport=%s;play=music'}\n", model, player.SIP, transport))
			phone, err := caller.Open(t.Context(), "sip:"+server.SIP.String())
			if err != nil {
				t.Fatal(err)
			}
			defer phone.Close()
			ctx, hangUp := context.WithCancel(t.Context())
			defer hangUp()
			var result *caller.Result
			done := make(chan struct{})
			go func() {
				defer close(done)
				result, err = phone.Call(ctx, caller.Request{URI: dialledURI, For: patience, Patience: patience})
			}()

			player.Await("a second of music", func() bool { return player.Metric("mrf_rtp_packets_sent_total") >= float64(listen/(20*ms)) })
			filledIn := server.Metric("mrf_rtp_packets_sent_total")
			player.Signal(os.Kill)
			server.Await("a second of ringback", func() bool { return server.Metric("mrf_rtp_packets_sent_total") >= filledIn+float64(listen/(20*ms)) })
			hangUp()
			if <-done; err != nil {
				t.Fatal(err)
			}
			callee.Wait()
			// Ours may also have filled in until the server's first response.
			if heard := fmt.Sprint(tones(result.Audio)); !strings.HasSuffix(heard, fmt.Sprintf("%d %d]", musicHz, noticeHz)) {
				t.Errorf("heard the tones %s, want the server's and then ours", heard)
			}
		})
	}
}

func TestAnEarlyAnnouncementToNoAddressEnds(t *testing.T) {
	t.Parallel()
	each(t, map[string]*call{
		"at its duration": {Service: "annc;early=yes;play=music;repeat=forever;duration=300"},
		"at its length":   {Service: "annc;early=yes;play=music"},
	}, func(t *testing.T, c *call) {
		c.Scenario, c.Progress, c.Final, c.NoAddress = "early-final", 183, 480, true
		c.dial(t)
		if ended := c.ended(t, c.sipp.Ladder()); ended["reason"] != "completed" || ended["packets"] != "0" {
			t.Errorf("the call ended as %v, want it completed with no packets", ended)
		}
	})
}
