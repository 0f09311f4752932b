package transaction_test

import (
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// clockedSocket notes when each datagram is sent.
type clockedSocket struct {
	net.PacketConn
	began time.Time

	mu   sync.Mutex
	sent []int64 // in milliseconds
}

func (s *clockedSocket) WriteTo(data []byte, _ net.Addr) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sent = append(s.sent, time.Since(s.began).Milliseconds())
	return len(data), nil
}

func (*clockedSocket) LocalAddr() net.Addr {
	return &net.UDPAddr{IP: net.IPv4(192, 0, 2, 1), Port: 5060}
}

// RFC 3261 section 17.2 and RFC 6026 section 7.1. A request that begins a transaction afresh gets
// no response here.
func TestAServerTransactionRepeatsAndAbsorbsForAsLongAsItsTimersSay(t *testing.T) {
	type arrival struct {
		ms     int64
		method sipmsg.Method
	}
	for name, c := range map[string]struct {
		status       sipmsg.Status
		arrivals     []arrival
		sent, passed []int64
	}{
		"Timers G and H": {
			sipmsg.ServerError, []arrival{{0, "INVITE"}, {31_999, "INVITE"}, {32_001, "INVITE"}},
			[]int64{0, 500, 1500, 3500, 7500, 11_500, 15_500, 19_500, 23_500, 27_500, 31_500, 31_999}, []int64{0, 32_001},
		},
		"Timer I": {
			sipmsg.ServerError, []arrival{{0, "INVITE"}, {600, "ACK"}, {700, "INVITE"}, {5599, "ACK"}, {5601, "ACK"}},
			[]int64{0, 500}, []int64{0, 5601},
		},
		"Timer J": {
			sipmsg.OK, []arrival{{0, "BYE"}, {31_999, "BYE"}, {32_001, "BYE"}},
			[]int64{0, 31_999}, []int64{0, 32_001},
		},
		"Timer L": {
			sipmsg.OK, []arrival{{0, "INVITE"}, {10, "ACK"}, {31_999, "INVITE"}, {32_001, "INVITE"}},
			[]int64{0}, []int64{0, 10, 32_001},
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				socket := &clockedSocket{began: time.Now()}
				flow := flowOver(t, socket)
				var passed []int64
				var layer *transaction.Layer
				layer = transaction.NewLayer(func(req *transaction.Received) {
					if passed = append(passed, time.Since(socket.began).Milliseconds()); len(passed) == 1 {
						layer.Begin(req, "", nil).Respond(req.Response(c.status, "ours"))
					}
				}, nil)
				for _, a := range c.arrivals {
					time.Sleep(time.Until(socket.began.Add(time.Duration(a.ms) * time.Millisecond)))
					layer.Receive(requestOf(t, a.method), flow)
				}
				time.Sleep(time.Minute)
				synctest.Wait()
				if !slices.Equal(socket.sent, c.sent) || !slices.Equal(passed, c.passed) {
					t.Errorf("responses went at %v ms, want %v; requests were passed up at %v, want %v", socket.sent, c.sent, passed, c.passed)
				}
				if layer.Len() != 0 || layer.Unsettled() != 0 {
					t.Errorf("%d transactions are left, and %d unsettled", layer.Len(), layer.Unsettled())
				}
			})
		})
	}
}

func flowOver(t *testing.T, socket net.PacketConn) transport.Flow {
	t.Helper()
	sip, err := transport.Listen(transport.Config{
		Listen: []transport.Endpoint{{Protocol: transport.UDP}}, Log: slog.New(slog.DiscardHandler),
		ListenPacket: func(netip.AddrPort) (net.PacketConn, error) { return socket, nil },
	})
	if err != nil {
		t.Fatal(err)
	}
	flow, err := sip.FlowTo(transport.Endpoint{Protocol: transport.UDP, Addr: netip.MustParseAddrPort("192.0.2.2:5060")})
	if err != nil {
		t.Fatal(err)
	}
	return flow
}

func requestOf(t *testing.T, method sipmsg.Method) *sipmsg.Message {
	t.Helper()
	const text = "%[1]s sip:h SIP/2.0\r\nv: SIP/2.0/UDP h;branch=z9hG4bK1\r\nf: <sip:a@h>;tag=1\r\nt: <sip:h>\r\ni: 1\r\nCSeq: 1 %[1]s\r\n\r\n"
	req, err := sipmsg.Parse(fmt.Appendf(nil, text, method))
	if err != nil {
		t.Fatal(err)
	}
	return req
}
