package switchboard_test

import (
	"flag"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

var (
	lossyCalls  = flag.Int("lossy.calls", 5, "how many calls of each kind go through the lossy network")
	vanishEvery = flag.Int("vanish.every", 96, "try one in so many of the points at which a peer can vanish")
)

// lossy loses a tenth of the datagrams and repeats a tenth. Their delays reorder them.
func lossy(seed uint64) func(siptest.Datagram) siptest.Fate {
	random := rand.New(rand.NewPCG(seed, 3))
	delay := func() time.Duration { return time.Duration(1+random.IntN(pick(random, 5, 50, 700))) * time.Millisecond }
	return func(siptest.Datagram) siptest.Fate {
		switch random.IntN(10) {
		case 0:
			return nil
		case 1:
			return siptest.Fate{delay(), delay()}
		}
		return siptest.Fate{delay()}
	}
}

func TestEveryServiceThroughALossyNetwork(t *testing.T) {
	t.Parallel()
	const atOnce = 25
	for name, kind := range callKinds() {
		for first := 0; first < *lossyCalls; first += atOnce {
			t.Run(fmt.Sprint(name, "/", first), func(t *testing.T) {
				t.Parallel()
				siptest.Run(t, func(w *siptest.World) {
					w.Net.Shape(lossy(uint64(first + len(name))))
					traffic := newTraffic(w, kind)
					traffic.ringsUntilHeard = true
					for range min(atOnce, *lossyCalls-first) {
						traffic.place()
						w.Sleep(100 * time.Millisecond)
					}
					traffic.busy.Wait()
					w.Sleep(siptest.Timeout)
					traffic.wantProperEnds()
					for _, c := range traffic.calls {
						traffic.wantServed(c)
					}
				})
			})
		}
	}
}

func (t *traffic) wantServed(c *trafficCall) {
	if !t.hasHeard(c.caller.RTP) {
		t.T.Errorf("%v heard %v, want %s", c.caller.Addr, t.Media.Heard(c.caller.RTP), t.kind.hears)
	}
	if final := c.final(); final == nil || final.Status != t.kind.final || c.talked != t.kind.relayed || !c.over {
		t.T.Errorf("%v got %v; talked: %t, over on both sides: %t", c.caller.Addr, final, c.talked, c.over)
	}
}

// TestPeersThatVanishLeaveNothing cuts a party off after each datagram of each kind of call.
func TestPeersThatVanishLeaveNothing(t *testing.T) {
	t.Parallel()
	const (
		longestFlow = 48 // datagrams
		limit       = time.Minute
	)
	for name, kind := range callKinds() {
		victims := []string{"caller"}
		if kind.relayed {
			victims = append(victims, "all beyond the server", "everyone")
		}
		if kind.model != "" {
			victims = append(victims, "other servers")
		}
		for _, victim := range victims {
			for after := 1 + int(crc32.ChecksumIEEE([]byte(name+victim))>>1)%*vanishEvery; after <= longestFlow; after += *vanishEvery {
				t.Run(fmt.Sprint(name, "/", victim, "/", after), func(t *testing.T) {
					t.Parallel()
					siptest.Run(t, func(w *siptest.World) {
						traffic := newTraffic(w, kind)
						if victim == "other servers" && traffic.server.Addr.Addr() == siptest.ServerNetwork.Addr().Next() {
							return // there are none
						}
						cfg := *traffic.server.Config
						cfg.Calls.MaxEarly, cfg.Calls.MaxDuration = limit, limit
						traffic.server.Reconfigure(&cfg)
						traffic.cutOff(victim, after)
						traffic.place()
						if traffic.uri == police {
							w.Sleep(time.Hour)
						}
						// A BYE waits for a missing ACK, and then for its response.
						w.Sleep(limit + 2*siptest.Timeout + time.Second)
						traffic.wantIdle()
						traffic.wantProperEnds()
						traffic.busy.Wait()
						w.Sleep(time.Hour) // the other servers have the default limits
					})
				})
			}
		}
	}
}

func (t *traffic) cutOff(victim string, after int) {
	gone := func(addr netip.AddrPort) bool {
		isServer := siptest.ServerNetwork.Contains(addr.Addr())
		isCaller := !isServer && addr != t.bob.Addr && addr != t.carol.Addr
		return addr != t.server.Addr && map[string]bool{
			"caller": isCaller, "all beyond the server": !isCaller, "other servers": isServer, "everyone": true,
		}[victim]
	}
	t.Net.Shape(func(d siptest.Datagram) siptest.Fate {
		if after--; after < 0 && (gone(d.From) || gone(d.To)) {
			return nil
		}
		return siptest.Fate{latency}
	})
}

func (s *relayScene) wantIdle() {
	s.T.Helper()
	if left := s.server.Stats(); left.Calls+left.Legs+left.Transactions > 0 {
		s.T.Errorf("at %v the server has %+v", s.Now(), left)
	}
	if slices.ContainsFunc(s.Media.Open(), func(port netip.AddrPort) bool { return port.Addr() == s.server.Addr.Addr() }) {
		s.T.Errorf("at %v the ports %v are open", s.Now(), s.Media.Open())
	}
}

// The phones know no session timers, so their answer to our first refresh turns ours off.
func TestAnEmergencyCallLastsAsLongAsItsPartiesAndNoLonger(t *testing.T) {
	t.Parallel()
	for _, victim := range []string{"caller", "all beyond the server", "everyone"} {
		for _, answered := range []bool{true, false} {
			if victim == "caller" && !answered {
				continue // the answering point decides how long it rings
			}
			t.Run(fmt.Sprint(victim, "/answered=", answered), func(t *testing.T) {
				siptest.Run(t, func(w *siptest.World) {
					s := &traffic{relayScene: newRelayScene(w, config.Forking)}
					uri := callKinds()["emergency"].serve(s.relayScene)
					invite := s.alice.SendTo(s.server.Addr, "INVITE", uri, s.alice.SDP(), no100rel)
					onward := s.carol.invited()
					for range 10 {
						onward.Respond(180)
						s.Sleep(30 * time.Minute)
					}
					if answered {
						onward.Respond(200, s.carol.SDP())
						s.Sleep(10 * time.Hour)
					}
					if s.server.Stats().Calls != 1 {
						t.Fatal("the call ended while its parties were there")
					}
					s.cutOff(victim, 0)
					s.Sleep(time.Hour + 2*siptest.Timeout + time.Second)
					s.wantIdle()
					s.server.Log.WantEnded(invite, "reason=peer_gone")
					s.wantProperEnds()
				})
			})
		}
	}
}

func TestADNSServerThatHangsLeavesNothing(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		to, ringbackServer, contact string
		final                       string
	}{
		"the target":          {to: "sip:carol@hangs.test", final: "500 INVITE"},
		"ENUM":                {to: "+81322222222", final: "500 INVITE"},
		"the ringback server": {ringbackServer: "sip:rbt@hangs.test", final: "200 INVITE"},
		"the parties":         {contact: "Contact: <sip:phone@hangs.test>", final: "200 INVITE"},
	} {
		t.Run(name, func(t *testing.T) {
			siptest.Run(t, func(w *siptest.World) {
				w.DNS = func(*dns.Msg) *dns.Msg { return nil }
				s, contact := newRelayScene(w, config.Forking), with()
				cfg := *s.forwarding(func(f *config.Forward) {
					if f.RingbackServer = test.ringbackServer; test.to != "" {
						f.To = test.to
					}
				}).Config
				cfg.DNS.Servers = []netip.AddrPort{netip.MustParseAddrPort("127.0.9.9:53")}
				cfg.ENUM.Suffix, cfg.SIP.NextHop, cfg.Calls.MaxDuration = "enum.test", "", 20*time.Second
				s.server.Reconfigure(&cfg)
				if test.contact != "" {
					contact = with(test.contact)
				}
				invite := s.dial(contact)
				if test.to == "" {
					carol := s.ringAt(3, s.carol)
					s.at(6)
					carol.Respond(200, s.carol.SDP(), contact)
				}
				s.at(10.1)
				s.alice.first(test.final)
				s.at(65)
				s.wantIdle()
				s.server.Log.WantEnded(invite)
			})
		})
	}
}
