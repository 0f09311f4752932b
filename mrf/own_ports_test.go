package mrf

import (
	"net"
	"net/netip"
	"runtime"
	"syscall"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
	"github.com/ims-mrf/mrf/rtpengine"
)

var at = netip.MustParseAddrPort

// paperStream has no socket.
type paperStream struct {
	media.Stream
	port uint16
	peer rtpengine.Peer
}

func (s *paperStream) Port() uint16                      { return s.port }
func (s *paperStream) Connect(peer rtpengine.Peer) error { s.peer = peer; return nil }
func (s *paperStream) Close() rtpengine.StreamStats      { return rtpengine.StreamStats{} }

func TestOwnPortsAreThoseThatAreHeld(t *testing.T) {
	t.Parallel()
	var last *paperStream
	next := uint16(20000)
	o := &ownPorts{
		open: func(netip.Addr, func(rtpengine.Event)) (media.Stream, error) {
			last, next = &paperStream{port: next}, next+2
			return last, nil
		},
		listeners:  []config.Listener{{Transport: config.UDP, Address: at("0.0.0.0:5060")}, {Transport: config.UDP, Address: at("127.0.0.1:5070")}},
		advertised: []netip.Addr{netip.MustParseAddr("203.0.113.1")},
		ports:      config.PortRange{First: 20000, Last: 39999},
		held:       tally{}, aimed: tally{},
	}
	open := func(want uint16) media.Stream {
		t.Helper()
		s, err := o.openStream(netip.MustParseAddr("127.0.0.1"), nil)
		if err != nil || s.Port() != want {
			t.Fatalf("opened %+v, %v, want port %d", last, err, want)
		}
		return s
	}
	other, s := open(20000), open(20002)
	phone := at("198.51.100.2:4000")
	for to, ours := range map[string]bool{
		"127.0.0.1:20000": true, "127.0.0.1:20001": true, "127.0.0.1:20002": true, "203.0.113.1:20000": true,
		"127.0.0.9:5060": true, "203.0.113.1:5060": true, "127.0.0.1:5070": true,
		"127.0.0.2:20000": false, "127.0.0.1:20004": false, "203.0.113.1:20004": false,
		"198.51.100.2:5060": false, "127.0.0.2:5070": false,
	} {
		for _, peer := range []rtpengine.Peer{{RTP: at(to)}, {RTP: phone, RTCP: at(to)}} {
			if err := s.Connect(peer); (err != nil) != ours || (last.peer == peer) == ours {
				t.Errorf("%v, %v: got %v, want a refusal: %v", peer.RTP, peer.RTCP, err, ours)
			}
		}
	}
	if err := s.Connect(rtpengine.Peer{RTP: at("127.0.0.1:19999"), RTCP: at("127.0.0.1:20000")}); err != nil || last.peer.RTCP.IsValid() {
		t.Errorf("a phone next to our port: %v, with RTCP to %v", err, last.peer.RTCP)
	}

	other.Close()
	if err := other.Connect(rtpengine.Peer{}); err != nil || s.Connect(rtpengine.Peer{RTP: at("127.0.0.1:20000")}) != nil {
		t.Error("a port is still ours after its stream")
	}
	if err := s.Connect(rtpengine.Peer{RTP: at("127.0.0.1:20004"), RTCP: at("203.0.113.1:20007")}); err != nil {
		t.Error(err)
	}
	open(20008).Close() // not those that were named first
	s.Close()
	s.Close()
	if len(o.held)+len(o.aimed) > 0 {
		t.Errorf("left: %v held, %v aimed at", o.held, o.aimed)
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
