package rtpengine

import (
	"net/netip"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/dscptest"
)

func TestRTPAndRTCPCarryTheDSCP(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		for _, class := range []uint8{0, 46} {
			e := newEngine(t, Config{Backend: backend, DSCP: class})
			for _, ip := range []netip.Addr{loopback, netip.IPv6Loopback()} {
				c := openCall(t, e, ip)
				hearOnly(t, c.media, c.Port())
				hearOnly(t, c.control, c.Port()+1)
				media, control := dscptest.Watch(t, c.media.Conn), dscptest.Watch(t, c.control.Conn)
				must(t, c.Connect(c.far))
				must(t, c.Play(loop(noise(160))))
				deadline := time.Now().Add(patience)
				onRTP := media.Next(deadline)
				c.Close() // which sends an RTCP BYE
				if onRTCP := control.Next(deadline); onRTP != class || onRTCP != class {
					t.Errorf("%v: RTP has %d and RTCP %d, want %d", ip, onRTP, onRTCP, class)
				}
			}
		}
	})
}
