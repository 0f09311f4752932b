package mrf

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/dscptest"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

const wirePatience = 30 * time.Second

var wireHost = netip.MustParseAddr("127.0.0.1")

func need[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// wirePeer has one port for both UDP and TCP.
type wirePeer struct {
	t    *testing.T
	addr netip.AddrPort
	udp  *net.UDPConn
	tcp  *net.TCPListener
}

func newWirePeer(t *testing.T) wirePeer {
	for {
		tcp := need(new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:0")).(*net.TCPListener)
		t.Cleanup(func() { tcp.Close() })
		addr := netip.MustParseAddrPort(tcp.Addr().String())
		if udp, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr)); err == nil {
			t.Cleanup(func() { udp.Close() })
			_ = tcp.SetDeadline(time.Now().Add(wirePatience))
			return wirePeer{t, addr, udp, tcp}
		}
	}
}

// invite sends an INVITE whose media go to the peer at media.
func (p wirePeer) invite(s *Server, uri, route string, media netip.AddrPort) {
	offer := fmt.Sprintf("v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio %d RTP/AVP 0\r\n", media.Port())
	need(p.udp.WriteToUDPAddrPort(fmt.Appendf(nil, "INVITE %[1]s SIP/2.0\r\nVia: SIP/2.0/UDP %[2]s;branch=z9hG4bK%[3]s\r\nRoute: %[4]s\r\n"+
		"From: <sip:a@a.test>;tag=1\r\nTo: <sip:b@b.test>\r\nCall-ID: %[3]s\r\nCSeq: 1 INVITE\r\nContact: <sip:%[2]s>\r\n"+
		"Content-Type: application/sdp\r\nContent-Length: %[5]d\r\n\r\n%[6]s",
		uri, p.addr, sipmsg.NewToken(), route, len(offer), offer), s.SIPListeners()[0].Address))
}

// await returns the first message with that start.
func (p wirePeer) await(conn net.Conn, start string) *sipmsg.Message {
	p.t.Helper()
	_ = conn.SetReadDeadline(time.Now().Add(wirePatience))
	for buffer := make([]byte, sipmsg.MaxSize); ; {
		size, err := conn.Read(buffer)
		if err != nil {
			p.t.Fatalf("waiting for %s: %v", start, err)
		}
		if strings.HasPrefix(string(buffer[:size]), start) {
			return need(sipmsg.Parse(buffer[:size]))
		}
	}
}

// dropSYNs fills the listener's queue, after which Linux ignores a SYN as a firewall would.
func (p wirePeer) dropSYNs() {
	_ = need(p.tcp.SyscallConn()).Control(func(fd uintptr) { _ = unix.Listen(int(fd), 0) })
	filler := need(net.DialTCP("tcp", nil, net.TCPAddrFromAddrPort(p.addr)))
	p.t.Cleanup(func() { filler.Close() })
}

func wireServer(t *testing.T, edit func(*config.Config), transports ...config.Transport) *Server {
	cfg := byHand()
	cfg.SIP.Listen = nil
	for _, name := range transports {
		cfg.SIP.Listen = append(cfg.SIP.Listen, config.Listener{Transport: name, Address: netip.AddrPortFrom(wireHost, 0)})
	}
	if edit != nil {
		edit(cfg)
	}
	s := newServer(t, cfg)
	run(t, s)
	return s
}

func TestALargeRequestTakesTCPWhereItCan(t *testing.T) {
	t.Parallel()
	both := []config.Transport{config.UDP, config.TCP}
	for name, c := range map[string]struct {
		padding int
		listen  []config.Transport
		peer    func(wirePeer)
		want    string
	}{
		"small":           {1, both, nil, "UDP"},
		"large":           {1000, both, nil, "TCP"},
		"we have no TCP":  {1000, both[:1], nil, "UDP"},
		"peer has no TCP": {1000, both, func(p wirePeer) { p.tcp.Close() }, "UDP"},
		"SYN dropped":     {1000, both, wirePeer.dropSYNs, "UDP"},
		"closed at once": {1000, both, func(p wirePeer) {
			go func() {
				if conn, err := p.tcp.Accept(); err == nil {
					conn.Close()
				}
			}()
		}, "UDP"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, from, to := wireServer(t, nil, c.listen...), newWirePeer(t), newWirePeer(t)
			if c.peer != nil {
				c.peer(to)
			}
			from.invite(s, "sip:b@b.test", fmt.Sprintf("<sip:%s;lr;pad=%s>", to.addr, strings.Repeat("x", c.padding)), from.addr)
			conn := net.Conn(to.udp)
			if c.want == "TCP" {
				conn = need(to.tcp.Accept())
				defer conn.Close()
			}
			invite := to.await(conn, "INVITE")
			if vias := slices.Collect(invite.Headers.Values("Via")); len(vias) != 1 || !strings.HasPrefix(vias[0], "SIP/2.0/"+c.want) {
				t.Errorf("Via = %q", vias)
			}
			busy := invite.Response(486, "tag").Marshal()
			if c.want == "TCP" {
				need(conn.Write(busy))
			} else {
				need(to.udp.WriteToUDPAddrPort(busy, s.SIPListeners()[0].Address))
			}
			to.await(conn, "ACK")
			from.await(from.udp, "SIP/2.0 486")
		})
	}
}

func TestTheAdvertisedAddressStandsForOursOfItsFamily(t *testing.T) {
	t.Parallel()
	// Nothing is sent to the advertised addresses.
	for _, c := range []struct{ sip, rtp, inSIP, inSDP string }{
		{"127.0.0.8", "", "127.0.0.8", "127.0.0.8"},
		{"127.0.0.8", "127.0.0.9", "127.0.0.8", "127.0.0.9"},
		{"127.0.0.8", "::1", "127.0.0.8", "127.0.0.8"},
		{"::1", "", "127.0.0.1", "127.0.0.1"},
	} {
		t.Run(c.sip+" "+c.rtp, func(t *testing.T) {
			t.Parallel()
			s := wireServer(t, func(cfg *config.Config) {
				cfg.SIP.Advertise, _ = netip.ParseAddr(c.sip)
				cfg.RTP.Advertise, _ = netip.ParseAddr(c.rtp)
			}, config.UDP)
			public := fmt.Sprint(c.inSIP, ":", s.SIPListeners()[0].Address.Port())
			from, to := newWirePeer(t), newWirePeer(t)
			want := func(m *sipmsg.Message, texts ...string) {
				t.Helper()
				for _, text := range texts {
					if !strings.Contains(string(m.Marshal()), text) {
						t.Errorf("no %q in:\n%s", text, m.Marshal())
					}
				}
			}
			from.invite(s, "sip:b@b.test", "<sip:rbt@"+public+";lr>", from.addr)
			want(from.await(from.udp, "SIP/2.0 18"), "<sip:mrf@"+public+">", " IN IP4 "+c.inSIP+"\r\ns=", "c=IN IP4 "+c.inSDP+"\r\n")
			from.invite(s, "sip:b@b.test", fmt.Sprintf("<sip:%s;lr>, <sip:%s;lr>", public, to.addr), from.addr)
			want(to.await(to.udp, "INVITE"), "SIP/2.0/UDP "+public+";", "<sip:mrf@"+public+">", " IN IP4 "+c.inSIP+"\r\ns=")
		})
	}
}

func TestTheConfiguredMarksReachTheWire(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		env      string
		sip, rtp uint8
	}{
		{"", 40, 46},
		{"MRF_SIP_DSCP=26 MRF_RTP_DSCP=34", 26, 34},
		{"MRF_SIP_DSCP=0", 0, 46},
		{"MRF_RTP_DSCP=0", 40, 0},
		{"MRF_SIP_DSCP=CS0 MRF_RTP_DSCP=63", 0, 63},
	} {
		t.Run(c.env, func(t *testing.T) {
			loaded := need(config.Load(config.Sources{Env: strings.Fields(c.env)}))
			s := wireServer(t, func(cfg *config.Config) { cfg.SIP.DSCP, cfg.RTP.DSCP = loaded.SIP.DSCP, loaded.RTP.DSCP }, config.UDP)
			from, media := newWirePeer(t), newWirePeer(t)
			onSIP, onRTP, deadline := dscptest.Watch(t, from.udp), dscptest.Watch(t, media.udp), time.Now().Add(wirePatience)
			from.invite(s, "sip:b@b.test", fmt.Sprintf("<sip:rbt@%s;lr>", s.SIPListeners()[0].Address), media.addr)
			if sip, rtp := onSIP.Next(deadline), onRTP.Next(deadline); sip != c.sip || rtp != c.rtp {
				t.Errorf("SIP has DSCP %d and RTP %d, want %d and %d", sip, rtp, c.sip, c.rtp)
			}
		})
	}
}

func TestATargetThatAsksForTLSIsNeverReachedInClear(t *testing.T) {
	t.Parallel()
	s, to := wireServer(t, nil, config.UDP, config.TCP), newWirePeer(t)
	for uri, route := range map[string]string{"sips:b@b.test": "<sip:%s;lr>", "sip:b@b.test": "<sips:%s;lr>", "sip:c@b.test": "<sip:%s;transport=tls;lr>"} {
		from := newWirePeer(t)
		from.invite(s, uri, fmt.Sprintf(route, to.addr), from.addr)
		from.await(from.udp, "SIP/2.0 5")
	}
	_ = to.udp.SetReadDeadline(time.Now().Add(50 * time.Millisecond))
	if size, err := to.udp.Read(make([]byte, 1)); err == nil {
		t.Errorf("%d bytes came over UDP", size)
	}
}
