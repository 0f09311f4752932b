package interop

import (
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/test/internal/rig"
)

func TestPhoneHearsAnnouncement(t *testing.T) {
	t.Parallel()
	for _, codec := range []string{"PCMU", "PCMA"} {
		t.Run(codec, func(t *testing.T) {
			t.Parallel()
			server := serve(t, rig.IPv4, "")
			phone := rig.Baresip(t, "sip:annc@"+server.SIP.String()+";play=notice", codec)
			phone.AwaitOutput("terminated")
			// A phone's jitter buffer keeps the last few packets.
			wantSegments(t, phone.HangUp().Sounds(), tone(noticeHz).atLeast(noticeLength-300*ms))
		})
	}
}

func TestPhoneHearsGuidanceThenRingback(t *testing.T) {
	t.Parallel()
	server := serve(t, rig.IPv4, "")
	phone := rig.Baresip(t, "sip:rbt@"+server.SIP.String()+";guidance=transfer", "PCMU")
	phone.AwaitOutput("SIP/2.0 180")
	phone.Listen(1500 * ms)
	heard := phone.HangUp().Sounds()
	// It restarts its audio on the 180, and drops a few packets there.
	wantSegments(t, heard[:min(2, len(heard))], speech.atLeast(time.Second), tone(ringbackHz).atLeast(400*ms))
	if strings.Contains(phone.Output(), "Call established") {
		t.Error("the call was answered")
	}
}
