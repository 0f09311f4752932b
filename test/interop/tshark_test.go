package interop

import (
	"net"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/test/internal/rig"
)

// faulty leaves out TCP's own warnings, such as for a reset, which say nothing
// about the server.
const faulty = `_ws.malformed || rtcp.length_check == 0 ||
	(_ws.expert.severity >= "Warning" && (udp || sip) && !tcp.analysis.flags)`

func wantNoFault(t *testing.T, capture *rig.Capture) {
	t.Helper()
	if faults := capture.Read("-Y", faulty, "-T", "fields", "-e", "frame.number", "-e", "_ws.col.Info", "-e", "_ws.expert"); len(faults) > 0 {
		t.Errorf("tshark finds fault with:\n%s", strings.Join(faults, "\n"))
	}
}

// wantNoFault is worth something only if its filter can fail.
func TestTsharkFindsAFault(t *testing.T) {
	t.Parallel()
	server := serve(t, rig.IPv4, "")
	capture := rig.StartCapture(t, server)
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(server.SIP))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if _, err := conn.Write([]byte("SIP/2.0 200 OK\r\nCSeq: 1 INVITE\r\nContent-Type: application/sdp\r\n" +
		"Content-Length: 21\r\n\r\nv=0\r\nno equals sign\r\n")); err != nil {
		t.Fatal(err)
	}
	capture.Stop()
	if faults := capture.Read("-Y", faulty); len(faults) != 1 {
		t.Errorf("tshark finds fault with %q, want the one bad packet", faults)
	}
}

func TestTsharkFindsNoFault(t *testing.T) {
	t.Parallel()
	server := serve(t, rig.IPv4, "")
	capture := rig.StartCapture(t, server)
	calls := []*call{
		{Scenario: "announcement", Service: "annc;play=notice", PCMA: true, PacketTime: 30},
		{Scenario: "early-final", Service: "annc;play=notice;early=yes;final=404;q850=1", Progress: 183, Final: 404, TCP: true},
		{Scenario: "guidance", Service: "rbt;guidance=notice", Routed: true, Progress: 183, Listen: noticeLength + 2*time.Second},
		{Scenario: "refresh", Service: "annc;play=music;repeat=forever", Listen: 500 * ms},
	}
	for _, c := range calls {
		c.server = server
		c.dial(t)
	}
	sent := 0
	for _, c := range calls {
		c.sipp.Ladder()
		c.sink.AwaitGoodbye(0)
		sent += len(c.sink.Packets())
	}
	capture.Stop()
	wantNoFault(t, capture)

	// A packet that tshark did not recognise would have shown no fault.
	seen := map[string]int{}
	for _, line := range capture.Read("-T", "fields", "-e", "frame.protocols", "-e", "rtcp.pt") {
		seen[strings.TrimSpace(strings.TrimPrefix(line, "eth:ethertype:ip:"))]++
	}
	for kind, atLeast := range map[string]int{
		"udp:sip": 1, "udp:sip:sdp": 1, "tcp:sip": 1, "tcp:sip:sdp": 1, "udp:rtp": sent,
		"udp:rtcp\t200,202":     1,          // sender report and CNAME
		"udp:rtcp\t200,202,203": len(calls), // and BYE
	} {
		if seen[kind] < atLeast {
			t.Errorf("tshark saw %d of %q, want %d or more; in all: %v", seen[kind], kind, atLeast, seen)
		}
	}

	streams := 0
	for _, row := range capture.Read("-q", "-z", "rtp,streams") {
		if !strings.Contains(row, "g711") {
			continue
		}
		streams++
		// The last column is "Problems?".
		if !strings.Contains(row, " 0 (0.0%)") || strings.HasSuffix(strings.TrimSpace(row), "X") {
			t.Errorf("tshark finds loss or a sequence error in\n%s", row)
		}
	}
	if streams != len(calls) {
		t.Errorf("tshark saw %d RTP streams, want %d", streams, len(calls))
	}
}
