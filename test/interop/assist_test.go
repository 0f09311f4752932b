package interop

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

const longRinging = 3 * time.Second

// silentForwarder starts a callee, and a server that forwards to it with guidance but
// no ringback.
func silentForwarder(t *testing.T, model string) (*rig.Server, *rig.SIPp) {
	t.Helper()
	c := callee{Rings: longRinging}.start(t)
	return serve(t, rig.IPv4, nextHop(c.SIP)+forwardRule(target, "ringback: none, notify: true, model: "+model)), c
}

// heardFrom returns how many packets from the server's ports the caller listened to.
func heardFrom(result *caller.Result, server *rig.Server) (packets int) {
	for _, s := range result.Streams {
		if port := s.Source.Port(); port >= server.FirstRTP && port <= server.LastRTP {
			packets += s.Packets - s.Muted
		}
	}
	return packets
}

func TestAssistAddsRingbackFromAThirdServer(t *testing.T) {
	t.Parallel()
	eachModel(t, func(t *testing.T, model string) {
		forwarder, c := silentForwarder(t, model)
		ringback := serve(t, rig.IPv4, "")
		assist := serve(t, rig.IPv4, nextHop(forwarder.SIP)+
			fmt.Sprintf("rules:\n  - assist: {model: %s, ringback_server: \"sip:rbt@%s;play=music\"}\n", model, ringback.SIP))

		result := volteCall(t, assist.SIP, caller.Caller)
		c.Wait()
		wantModel(t, result, model)
		// The assisting server's own tone fills in if the ringback server is slow.
		if heard := tones(result.Audio); !slices.Equal(heard, []int{noticeHz, ringbackHz, musicHz, calleeHz}) {
			wantTones(t, result.Audio, noticeHz, musicHz, calleeHz)
		}
		for name, server := range map[string]*rig.Server{"forwarding": forwarder, "ringback": ringback} {
			if packets := heardFrom(result, server); packets < 40 {
				t.Errorf("the caller heard %d packets from the %s server's ports, want 40 or more", packets, name)
			}
			server.EndedCalls(1)
		}
		assist.EndedCalls(1)
	})
}

func TestWithoutAssistTheCallerWaitsInSilence(t *testing.T) {
	t.Parallel()
	eachModel(t, func(t *testing.T, model string) {
		forwarder, c := silentForwarder(t, model)
		result := volteCall(t, forwarder.SIP, caller.Caller)
		c.Wait()
		if count(result, "INVITE", 180) == 0 {
			t.Error("the caller got no 180")
		}
		wantTones(t, result.Audio, noticeHz, calleeHz)
		// The recording begins with the INVITE, so a silence at its start does not count.
		heard := audiotest.Clip(result.Audio).Segments()
		if !slices.ContainsFunc(heard[1:], silence.atLeast(longRinging/2).matches) {
			t.Errorf("heard %v, want silence while the callee rings for %v", heard, longRinging)
		}
	})
}
