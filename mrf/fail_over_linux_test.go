package mrf

import (
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

func TestAnEmergencyCallLeavesATCPHopThatFails(t *testing.T) {
	t.Parallel()
	closing := func(linger int) func(wirePeer) {
		return func(p wirePeer) {
			go func() {
				if conn, err := p.tcp.AcceptTCP(); err == nil {
					_, _ = conn.Read(make([]byte, 1<<16))
					_ = conn.SetLinger(linger)
					conn.Close()
				}
			}()
		}
	}
	for name, fail := range map[string]func(wirePeer){
		"refused":     func(p wirePeer) { p.tcp.Close() },
		"SYN dropped": wirePeer.dropSYNs,
		"never read":  func(wirePeer) {},
		"closed":      closing(-1),
		"reset":       closing(0),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			first := newWirePeer(t)
			fail(first)
			peer := func() *siptest.Peer {
				return siptest.NewPeer(t, need(net.ListenUDP("udp", &net.UDPAddr{IP: wireHost.AsSlice()})))
			}
			alice, next := peer(), peer()
			s := wireServer(t, func(c *config.Config) {
				c.SIP.NextHop, c.Calls.DrainTimeout = "sip:"+next.Addr.String(), time.Millisecond
			}, config.UDP, config.TCP)
			route := fmt.Sprintf("Route: <sip:+811@%s;user=phone;transport=tcp;lr>", first.addr)
			invite := alice.SendTo(s.SIPListeners()[0].Address, "INVITE", "urn:service:sos", alice.SDP(), siptest.With(route))
			next.Expect("INVITE").Want(route).Respond(486)
			invite.Expect(486)
		})
	}
}
