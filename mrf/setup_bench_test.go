package mrf_test

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"runtime"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/mrf"
)

const carrierInvite = `INVITE sip:rbt@127.0.0.1 SIP/2.0
Via: SIP/2.0/UDP 127.0.0.1;rport;branch=z9hG4bKinvite%[1]d
Max-Forwards: 70
From: <sip:0312345678@example1.ne.jp;user=phone>;tag=a%[1]d
To: <sip:0311111111@example2.ne.jp;user=phone>
Call-ID: call%[1]d
CSeq: 1 INVITE
Contact: <sip:127.0.0.1>
P-Asserted-Identity: <sip:+81312345678;cpc=ordinary@example1.ne.jp;user=phone>, <tel:+81312345678;cpc=ordinary>
P-Charging-Vector: icid-value=icid%[1]d;orig-ioi=IEEE-802.3ah.example1.ne.jp
P-Early-Media: supported
Supported: 100rel,timer
Session-Expires: 300;refresher=uac
Min-SE: 300
Allow: INVITE,ACK,BYE,CANCEL,PRACK,UPDATE
Content-Type: application/sdp

v=0
o=- 82664419472 82664419472 IN IP4 127.0.0.1
s=-
c=IN IP4 127.0.0.1
t=0 0
m=audio %[2]d RTP/AVP 0 96
a=rtpmap:0 PCMU/8000
a=rtpmap:96 telephone-event/8000
a=fmtp:96 0-15
a=ptime:20
a=rtcp:%[2]d
`

// followUp takes the call's number, method, branch, To, CSeq number and any further line.
const followUp = `%[2]s sip:rbt@127.0.0.1 SIP/2.0
Via: SIP/2.0/UDP 127.0.0.1;rport;branch=z9hG4bK%[3]s%[1]d
From: <sip:0312345678@example1.ne.jp;user=phone>;tag=a%[1]d
To: %[4]s
Call-ID: call%[1]d
CSeq: %[5]d %[2]s
%[6]s
`

// benchCaller is one UDP socket, connected to a server of its own.
type benchCaller struct {
	b       testing.TB
	conn    net.Conn
	rtpPort int
	buffer  []byte
	calls   int
}

func newBenchCaller(b testing.TB, cfg *config.Config) *benchCaller {
	b.Helper()
	cfg.SIP.Listen = []config.Listener{{Transport: config.UDP, Address: netip.MustParseAddrPort("127.0.0.1:0")}}
	cfg.HTTP.Listen, cfg.RTP.Ports = netip.AddrPort{}, config.PortRange{First: 10000, Last: 59999}
	cfg.Calls.MaxLoad = 100 // it calls as fast as it can
	server, err := mrf.New(cfg, slog.New(slog.NewTextHandler(io.Discard, nil)))
	if err != nil {
		b.Fatal(err)
	}
	stopped := make(chan error)
	go func() { stopped <- server.Run(b.Context()) }()
	b.Cleanup(func() {
		if err := <-stopped; err != nil {
			b.Error(err)
		}
	})

	sink := rtptest.Listen(b, rtptest.Loopback)
	conn, err := net.Dial("udp", server.SIPListeners()[0].Address.String())
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = conn.Close() })
	return &benchCaller{b: b, conn: conn, rtpPort: int(sink.Addr.Port()), buffer: make([]byte, 4096)}
}

// exchange sends a request, and returns the response with that status, if one is given.
func (c *benchCaller) exchange(request []byte, status string) []byte {
	_ = c.conn.SetDeadline(time.Now().Add(10 * time.Second))
	_, err := c.conn.Write(bytes.ReplaceAll(request, []byte("\n"), []byte("\r\n")))
	for err == nil && status != "" {
		var size int
		if size, err = c.conn.Read(c.buffer); bytes.HasPrefix(c.buffer[:size], []byte("SIP/2.0 "+status)) {
			return c.buffer[:size]
		}
	}
	if err != nil {
		c.b.Fatalf("waiting for %s: %v", status, err)
	}
	return nil
}

func header(message []byte, name string) string {
	_, rest, _ := bytes.Cut(message, []byte("\n"+name+": "))
	value, _, _ := bytes.Cut(rest, []byte("\r"))
	return string(value)
}

// ringingCall is a call's number, and the To of its 180.
type ringingCall struct {
	number int
	to     string
}

func (c *benchCaller) ring() ringingCall {
	c.calls++
	ringing := c.exchange(fmt.Appendf(nil, carrierInvite, c.calls, c.rtpPort), "180")
	to, rack := header(ringing, "To"), "RAck: "+header(ringing, "RSeq")+" 1 INVITE\n"
	c.exchange(fmt.Appendf(nil, followUp, c.calls, "PRACK", "prack", to, 2, rack), "200")
	return ringingCall{c.calls, to}
}

func (c *benchCaller) cancel(call ringingCall) {
	c.exchange(fmt.Appendf(nil, followUp, call.number, "CANCEL", "invite", "<sip:0311111111@example2.ne.jp;user=phone>", 1, ""), "487")
	c.exchange(fmt.Appendf(nil, followUp, call.number, "ACK", "invite", call.to, 1, ""), "")
}

// BenchmarkCallSetUp is a ringback call over UDP, one at a time: INVITE, 180, PRACK, CANCEL,
// 487 and ACK, with its RTP port and its log line. A little of the cost is the caller's,
// and some of the time is the pauses of a busy socket's reader.
func BenchmarkCallSetUp(b *testing.B) {
	c := newBenchCaller(b, config.Default())
	b.ReportAllocs()
	for b.Loop() {
		c.cancel(c.ring())
	}
}

// BenchmarkRefusal is the same INVITE to a full server, with its 503 and ACK.
func BenchmarkRefusal(b *testing.B) {
	cfg := config.Default()
	cfg.Calls.MaxActive = 1
	c := newBenchCaller(b, cfg)
	c.ring()
	before := liveHeap()
	b.ReportAllocs()
	for n := c.calls + 1; b.Loop(); n++ {
		refusal := c.exchange(fmt.Appendf(nil, carrierInvite, n, c.rtpPort), "503")
		c.exchange(fmt.Appendf(nil, followUp, n, "ACK", "invite", header(refusal, "To"), 1, ""), "")
	}
	b.ReportMetric((liveHeap()-before)/float64(b.N), "kept-B/op")
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
