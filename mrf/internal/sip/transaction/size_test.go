package transaction_test

import (
	"log/slog"
	"net/netip"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// RFC 3261 section 18.1.1. Nothing is sent.
func TestNoRequestOver1300BytesStaysOnUDPWhateverItsVia(t *testing.T) {
	anyPort := netip.AddrPortFrom(netip.IPv6Loopback(), 0)
	sip, err := transport.Listen(transport.Config{
		Listen:    []transport.Endpoint{{Protocol: transport.UDP, Addr: anyPort}, {Protocol: transport.TCP, Addr: anyPort}},
		Advertise: netip.MustParseAddr("fd00:1111:2222:3333:4444:5555:6666:7777"),
		Log:       slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	defer sip.Close()
	flow, err := sip.FlowTo(sip.Endpoints()[0])
	if err != nil {
		t.Fatal(err)
	}
	for size := range 1300 {
		req := &sipmsg.Message{Method: sipmsg.Info, URI: "sip:h", Body: []byte(strings.Repeat("x", size))}
		_, moved := flow.ForSize(req.Size())
		transaction.AddVia(req, flow)
		if onWire := len(req.Marshal()); onWire > 1300 && !moved || onWire < 1250 && moved {
			t.Fatalf("%d bytes: moved to TCP is %v", onWire, moved)
		}
	}
}
