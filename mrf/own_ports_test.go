package mrf

import (
	"net"
	"net/netip"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/netio/memnet"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
	"github.com/ims-mrf/mrf/rtpengine"
)

var at = netip.MustParseAddrPort

func TestOwnPortsAreThoseThatAreHeld(t *testing.T) {
	t.Parallel()
	network, settings := memnet.New(), rtpengine.Config{FirstPort: 20000, LastPort: 39999}
	netio.Simulate(&settings, network)
	engine, err := rtpengine.New(settings)
	if err != nil {
		t.Fatal(err)
	}
	defer engine.Close()
	ownPorts{
		listeners:  []config.Listener{{Transport: config.UDP, Address: at("0.0.0.0:5060")}, {Transport: config.UDP, Address: at("127.0.0.1:5070")}},
		advertised: []netip.Addr{netip.MustParseAddr("203.0.113.1")},
	}.guard(engine)
	open := func(want uint16) *rtpengine.Stream {
		t.Helper()
		s, err := engine.Open(netip.MustParseAddr("127.0.0.1"), nil)
		if err != nil || s.Port() != want {
			t.Fatalf("opened %v, %v, want port %d", network.Ports(), err, want)
		}
		return s
	}
	other, s := open(20000), open(20002)
	connect := func(peer netio.Peer) error {
		return s.Connect(rtpengine.Peer{RTP: peer.RTP, RTCP: peer.RTCP, Format: rtpengine.Format{PacketTime: 20 * time.Millisecond}})
	}
	connected := func() netio.Peer {
		peer, _ := network.Peer(at("127.0.0.1:20002"))
		return peer
	}
	phone := at("198.51.100.2:4000")
	for to, ours := range map[string]bool{
		"127.0.0.1:20000": true, "127.0.0.1:20001": true, "127.0.0.1:20002": true, "203.0.113.1:20000": true,
		"127.0.0.9:5060": true, "203.0.113.1:5060": true, "127.0.0.1:5070": true,
		"127.0.0.2:20000": false, "127.0.0.1:20004": false, "203.0.113.1:20004": false,
		"198.51.100.2:5060": false, "127.0.0.2:5070": false,
	} {
		for _, peer := range []netio.Peer{{RTP: at(to)}, {RTP: phone, RTCP: at(to)}} {
			if err := connect(peer); (err != nil) != ours || (connected() == peer) == ours {
				t.Errorf("%v, %v: got %v, want a refusal: %v", peer.RTP, peer.RTCP, err, ours)
			}
		}
	}
	if err := connect(netio.Peer{RTP: at("127.0.0.1:19999"), RTCP: at("127.0.0.1:20000")}); err != nil || connected().RTCP.IsValid() {
		t.Errorf("a phone next to our port: %v, with RTCP to %v", err, connected().RTCP)
	}

	other.Close()
	if connect(netio.Peer{RTP: at("127.0.0.1:20000")}) != nil {
		t.Error("a port is still ours after its stream")
	}
	if err := connect(netio.Peer{RTP: at("127.0.0.1:20004"), RTCP: at("203.0.113.1:20007")}); err != nil {
		t.Error(err)
	}
	open(20008).Close() // not those that were named first
	s.Close()
	s.Close()
	if held := network.Ports(); len(held) > 0 || engine.Capacity().Open > 0 {
		t.Errorf("left: %v held, of %+v", held, engine.Capacity())
	}
}

func listenUDP(t *testing.T, addr netip.AddrPort) *net.UDPConn {
	t.Helper()
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

// withoutForks keeps an ffmpeg that is starting from holding a socket that f has closed.
func withoutForks(f func()) {
	if runtime.GOOS == "linux" { // on macOS, package net takes this lock too
		syscall.ForkLock.RLock()
		defer syscall.ForkLock.RUnlock()
	}
	f()
}

func TestServerRefusesItsOwnPortsAndReloadsWhatItAllows(t *testing.T) {
	t.Parallel()
	cfg := byHand()
	cfg.HTTP.Listen = at("127.0.0.1:0")
	s := newServer(t, cfg)
	run(t, s)
	sip := s.SIPListeners()[0].Address
	alice, uri := siptest.NewPeer(t, listenUDP(t, at("127.0.0.1:0"))), "sip:annc@"+sip.String()+";play=busy;repeat=forever"
	offer := func(to netip.AddrPort) siptest.Option { return alice.SDPAt(to, "a=inactive", "a=rtcp:0") } // nothing is sent
	phone := at(listenUDP(t, at("127.0.0.1:0")).LocalAddr().String())

	ok := alice.Invite(uri, offer(phone)).Expect(200)
	call := ok.Ack()
	for _, own := range []netip.AddrPort{sip, ok.RTP()} {
		alice.Invite(uri, offer(own)).Expect(488).WantIn("Warning", own.String()+" is a port of this server")
		call.Send("UPDATE", offer(own)).Expect(488)
		call.Send("UPDATE", alice.SDPAt(own, "c=IN IP4 localhost", "a=inactive", "a=rtcp:0")).Expect(488).WantIn("Warning", "a port of this server")
	}
	withoutForks(func() {
		if web := s.HTTPAddr(); !isUDPTaken(web) {
			call.Send("UPDATE", offer(web)).Expect(488)
			listenUDP(t, web) // now it is a phone's
			call.Send("UPDATE", offer(web)).Expect(200)
		}
	})

	cfg.RTP.Allow = []netip.Prefix{netip.MustParsePrefix("127.0.0.2/32")}
	reload(t, s, cfg)
	alice.Invite(uri, offer(phone)).Expect(488).WantIn("Warning", "rtp.allow")
	call.Send("UPDATE", offer(phone)).Expect(200)
	call.HangUp()
}
