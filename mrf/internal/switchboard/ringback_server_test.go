package switchboard_test

import (
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// scriptedServer is a ringback server that plays from 2 s on, while Carol rings.
type scriptedServer struct {
	*phone
	dialog, carol *siptest.Dialog
	// probeStatus is its response to OPTIONS, or 0 for none.
	probeStatus atomic.Int32
}

func (s *relayScene) ringFromScriptedServer(status sipmsg.Status, changes ...func(*config.Forward)) *scriptedServer {
	server := &scriptedServer{phone: newPhone(s.World)}
	server.probeStatus.Store(200)
	server.intercept = func(m *siptest.Message) bool {
		if status := server.probeStatus.Load(); m.Is("OPTIONS") && status != 0 {
			m.Respond(sipmsg.Status(status))
		}
		return m.Is("OPTIONS")
	}
	s.voices[server.RTP] = "server"
	s.forwarding(append(changes, duringGuidance, func(f *config.Forward) { f.RingbackServer = server.URI("rbt") })...)
	s.dial()
	server.carol = s.ringAt(1, s.carol)
	server.dialog = server.invited().Respond(status, server.SDP(), earlyMedia)
	return server
}

// silenceFrom loses every datagram to and from an address, as a host that is off does.
func (s *relayScene) silenceFrom(host netip.AddrPort, at time.Duration) {
	s.Net.Shape(func(d siptest.Datagram) siptest.Fate {
		if d.At >= at && (d.To == host || d.From == host) {
			return nil
		}
		return d.Fate
	})
}

func TestOurRingbackReplacesThatOfAServerThatDies(t *testing.T) {
	// The probes go at about 3 s, 4 s and 5 s, and the server dies at 4.2 s.
	for name, test := range map[string]struct {
		die  func(*relayScene, *scriptedServer)
		ours string
	}{
		"its host is off":      {func(s *relayScene, r *scriptedServer) { s.silenceFrom(r.Addr, s.Now()) }, "6s"},
		"its port is closed":   {func(s *relayScene, r *scriptedServer) { s.Net.ClosePort(r.Addr) }, "6s"},
		"it has restarted":     {func(_ *relayScene, r *scriptedServer) { r.probeStatus.Store(481) }, "5s"},
		"its proxy loses it":   {func(_ *relayScene, r *scriptedServer) { r.probeStatus.Store(503) }, "5s"},
		"it hangs up":          {func(_ *relayScene, r *scriptedServer) { r.dialog.Send("BYE") }, "4s"},
		"it stops its answers": {func(_ *relayScene, r *scriptedServer) { r.probeStatus.Store(0) }, "6s"},
	} {
		for _, status := range []sipmsg.Status{183, 200} {
			t.Run(name+" after "+status.Phrase(), func(t *testing.T) {
				inBothModels(t, func(s *relayScene) {
					server := s.ringFromScriptedServer(status)
					s.at(4.2)
					test.die(s, server)
					s.connectAt(8, s.carol, server.carol, "notice from 0s, server from 2s, ringback from "+test.ours+", carol from 8s")
				})
			})
		}
	}
}

func TestOurRingbackReplacesThatOfAServerThatGivesUp(t *testing.T) {
	for name, end := range map[string]func(*siptest.Dialog){
		"failure": func(d *siptest.Dialog) { d.Respond(500) },
		"199":     func(d *siptest.Dialog) { d.Respond(199) },
		"revoked": func(d *siptest.Dialog) { d.Respond(183, revoked) },
	} {
		t.Run(name, func(t *testing.T) {
			inBothModels(t, func(s *relayScene) {
				server := s.ringFromScriptedServer(183)
				s.at(4)
				end(server.dialog)
				s.connectAt(6, s.carol, server.carol, "notice from 0s, server from 2s, ringback from 4s, carol from 6s")
			})
		})
	}
}

func TestAHealthyRingbackServerPlaysOn(t *testing.T) {
	for name, test := range map[string]struct {
		status, lost int
		wait         time.Duration
		probes       int
	}{
		"it answers":          {status: 200, probes: 9},
		"it refuses with 405": {status: 405, probes: 9},
		"it refuses with 501": {status: 501, probes: 9},
		"a probe is lost":     {status: 200, lost: 1, probes: 9},
		"a short wait":        {status: 200, lost: 1, wait: time.Millisecond, probes: 9},
		"a long wait":         {status: 200, wait: 8 * time.Second, probes: 2},
		"probes are off":      {wait: config.Never},
	} {
		t.Run(name, func(t *testing.T) {
			inBothModels(t, func(s *relayScene) {
				server := s.ringFromScriptedServer(183, ringbackAfter(test.wait))
				server.probeStatus.Store(int32(test.status))
				s.Net.Drop("OPTIONS", test.lost)
				s.connectAt(12, s.carol, server.carol, "notice from 0s, server from 2s, carol from 12s")
				probes := 0
				for _, m := range server.Received() {
					if m.Is("OPTIONS") {
						probes++
					}
				}
				if probes != test.probes {
					s.T.Errorf("the server got %d probes, want %d", probes, test.probes)
				}
			})
		})
	}
}

func TestAServerThatSeemsDeadIsStoppedAsOurRingbackStarts(t *testing.T) {
	for service, params := range map[string]string{"rbt": ";play=music", "annc": ";play=music;repeat=forever"} {
		t.Run(service, func(t *testing.T) {
			inBothModels(t, func(s *relayScene) {
				s.forwarding(duringGuidance, s.withRingbackServer(service, params))
				s.Net.Drop("OPTIONS", 100)
				s.dial()
				s.connectAt(6, s.carol, s.ringAt(1, s.carol), "notice from 0s, server's music from 2s, ringback from 4s, carol from 6s")
				if both := s.Media.HeardAt(s.alice.RTP, 4100*time.Millisecond); len(both) != 1 {
					s.T.Errorf("Alice is sent %v, want one stream", both)
				}
				if warnings := s.server.Log.Lines("our ringback stands in for the ringback server's"); len(warnings) != 1 {
					s.T.Errorf("the log has %v, want one warning", warnings)
				}
			})
		})
	}
}
