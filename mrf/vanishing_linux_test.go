package mrf

import (
	"bufio"
	"flag"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

var outwait = flag.Bool("vanish.outwait", false, "also wait for the 32 s timers of vanished peers' transactions")

// vanishing is a server with short limits on a call, and a peer that is about to fail it.
type vanishing struct {
	wirePeer
	server *Server
	alice  *siptest.Peer
}

func (v vanishing) uri(pattern string) string {
	return "sip:" + fmt.Sprintf(pattern, v.server.SIPListeners()[0].Address)
}

// callerOverTCP calls, and closes its connection at the awaited response.
func callerOverTCP(dialled, awaited string, acknowledges bool) func(vanishing) {
	return func(v vanishing) {
		v.tcp.Close()
		conn := need(net.DialTCP("tcp", nil, net.TCPAddrFromAddrPort(v.server.SIPListeners()[1].Address)))
		defer conn.Close()
		send := func(method, to, body string) {
			need(fmt.Fprintf(conn, "%[1]s %[2]s SIP/2.0\r\nVia: SIP/2.0/TCP %[3]s;branch=z9hG4bK%[1]s\r\nFrom: <sip:a@a.test>;tag=1\r\n"+
				"%[4]s\r\nCall-ID: 1\r\nCSeq: 1 %[1]s\r\nContact: <sip:%[3]s;transport=tcp>\r\n"+
				"Content-Type: application/sdp\r\nContent-Length: %[5]d\r\n\r\n%[6]s", method, v.uri(dialled), v.addr, to, len(body), body))
		}
		send("INVITE", "To: <sip:b@b.test>", v.alice.Description(v.addr))
		_ = conn.SetReadDeadline(time.Now().Add(wirePatience))
		lines := bufio.NewReader(conn)
		for _, start := range []string{"SIP/2.0 " + awaited, "To:"} {
			var line string
			for !strings.HasPrefix(line, start) {
				line = need(lines.ReadString('\n'))
			}
			if start == "To:" && acknowledges {
				send("ACK", strings.TrimSpace(line), "")
			}
		}
	}
}

// calleeOverTCP gives these responses to a relayed INVITE, and closes its connection.
func calleeOverTCP(statuses ...sipmsg.Status) func(vanishing) {
	return func(v vanishing) {
		callee := "sip:" + v.addr.String() + ";transport=tcp"
		v.alice.Invite(v.uri("b@%s"), v.alice.SDP(), siptest.With("Route: <"+callee+";lr>"))
		conn := need(v.tcp.Accept())
		defer conn.Close()
		v.tcp.Close()
		invite := v.await(conn, "INVITE")
		for _, status := range statuses {
			res := invite.Response(status, "b")
			siptest.With("Contact: <" + callee + ">")(res)
			v.alice.SDPAt(v.addr)(res)
			need(conn.Write(res.Marshal()))
		}
	}
}

func TestRealPeersThatFailLeaveNothing(t *testing.T) {
	t.Parallel()
	for name, fail := range map[string]func(vanishing){
		"TCP caller while it rings": callerOverTCP("rbt@%s", "180", false),
		"TCP caller before its ACK": callerOverTCP("annc@%s;play=busy;repeat=forever", "200", false),
		"TCP callee at once":        calleeOverTCP(),
		"TCP callee while it rings": calleeOverTCP(180),
		"TCP callee after its 200":  calleeOverTCP(180, 200),
		"TCP caller after its ACK":  callerOverTCP("annc@%s;play=busy;repeat=forever", "200", true),
		"an RTP port that draws ICMP errors": func(v vanishing) {
			v.udp.Close()
			v.alice.Invite(v.uri("annc@%s;play=busy;repeat=forever"), v.alice.SDPAt(v.addr))
		},
		// The peer's sockets take what comes, and nobody reads them.
		"an HTTP origin that hangs": func(v vanishing) {
			v.alice.Invite(v.uri("annc@%s;play=http://"+v.addr.String()+"/a.wav"), v.alice.SDPAt(v.addr))
		},
		"a DNS server that hangs": func(v vanishing) {
			v.alice.Invite(v.uri("b@%s"), v.alice.SDP(), siptest.With("Route: <sip:us.test;lr>, <sip:hangs.test;lr>"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			v := vanishing{wirePeer: newWirePeer(t), alice: siptest.NewPeer(t, need(net.ListenUDP("udp", &net.UDPAddr{IP: wireHost.AsSlice()})))}
			v.alice.RTP = v.addr
			v.alice.Handle(func(m *siptest.Message) {
				if m.Is("200 INVITE") {
					m.Ack()
				} else if m.Is("BYE") {
					m.Respond(200)
				}
			})
			v.server = wireServer(t, func(c *config.Config) {
				c.Calls.MaxEarly, c.Calls.MaxDuration = 500*time.Millisecond, 500*time.Millisecond
				c.Prompts.Fetch, c.DNS.Servers = []string{"http://" + v.addr.String() + "/"}, []netip.AddrPort{v.addr}
			}, config.UDP, config.TCP)
			fail(v)
			v.wantNothingLeft()
		})
	}
}

func (v vanishing) wantNothingLeft() {
	patience := wirePatience
	if *outwait {
		patience += 2 * siptest.Timeout
	}
	state := "the server has not started"
	isClear := func() bool {
		v.server.mu.Lock()
		board := v.server.board
		v.server.mu.Unlock()
		if board == nil {
			return false
		}
		left, streams := board.Stats(), v.server.engine.Stats().Streams
		ended := board.Calls.Recent(callinfo.Query{Limit: 1}).Calls
		if len(ended) != 1 || left.Calls+streams != 0 || *outwait && left.Legs+left.Transactions != 0 {
			state = fmt.Sprintf("%+v and %d streams are left, and %v ended", left, streams, ended)
			return false
		}
		if ended[0].Ended.Sub(ended[0].Began) < 400*time.Millisecond {
			v.t.Errorf("the call was not served until its limit: %+v", ended[0])
		}
		return true
	}
	if !wait.Poll(20*time.Millisecond, patience, isClear) {
		v.t.Fatal(state)
	}
}
