package transport

import (
	"bufio"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

const patience = 10 * time.Second

// answering starts a transport that answers each request with a 200 that has its body.
func answering(t *testing.T, protocol Protocol, addr string) (*Transport, netip.AddrPort) {
	t.Helper()
	tr, err := Listen(Config{
		Listen: []Endpoint{{Protocol: protocol, Addr: netip.MustParseAddrPort(addr)}},
		Log:    slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(tr.Close)
	tr.Start(func(req *sipmsg.Message, flow Flow) {
		back, _, _ := flow.ResponseFlow(req)
		res := req.Response(sipmsg.OK, "tag")
		res.Headers.Add("Contact", flow.Local().String())
		res.Body = req.Body
		back.Send(res.Marshal(), nil)
	}, netip.Addr.IsLoopback)
	return tr, tr.Endpoints()[0].Addr
}

func request(id, via, body string) string {
	return fmt.Sprintf("OPTIONS sip:x SIP/2.0\r\nv: SIP/2.0/UDP %s\r\ni:\r\n %s\r\nl: %d\r\n\r\n%s", via, id, len(body), body)
}

type peer struct {
	t *testing.T
	net.Conn
	reader *bufio.Reader
}

func dial(t *testing.T, protocol Protocol, addr netip.AddrPort) peer {
	t.Helper()
	conn, err := net.Dial(strings.ToLower(string(protocol)), addr.String())
	if err != nil {
		t.Fatal(err)
	}
	return adopt(t, conn)
}

func adopt(t *testing.T, conn net.Conn) peer {
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	return peer{t, conn, bufio.NewReaderSize(conn, sipmsg.MaxSize)}
}

func (p peer) send(text string) {
	p.t.Helper()
	if _, err := io.WriteString(p, text); err != nil {
		p.t.Fatal(err)
	}
}

func (p peer) expect(status sipmsg.Status, id string) *sipmsg.Message {
	p.t.Helper()
	for {
		data, _ := p.reader.Peek(p.reader.Buffered())
		if size, err := sipmsg.Frame(data); err == nil {
			res, err := sipmsg.Parse(data[:size])
			if err != nil || res.Status != status || res.Headers.Get("Call-ID") != id {
				p.t.Fatalf("got %q, %v; want %d for %s", data[:size], err, status, id)
			}
			_, _ = p.reader.Discard(size)
			return res
		}
		if _, err := p.reader.Peek(len(data) + 1); err != nil {
			p.t.Fatalf("waiting for %d for %s: %v", status, id, err)
		}
	}
}

func TestLargeAndMalformedMessagesOnEveryTransport(t *testing.T) {
	for _, protocol := range []Protocol{UDP, TCP} {
		for _, listen := range []string{"127.0.0.1:0", "[::1]:0"} {
			t.Run(string(protocol)+listen, func(t *testing.T) {
				_, addr := answering(t, protocol, listen)
				p := dial(t, protocol, addr)

				p.send(strings.Replace(request("broken", "h;rport", ""), "\r\nl:", "\r\nno colon\r\nl:", 1))
				if res := p.expect(sipmsg.BadRequest, "broken"); !strings.Contains(res.Headers.Get("Warning"), "no colon") {
					t.Errorf("Warning = %q", res.Headers.Get("Warning"))
				}

				body := strings.Repeat("0123456789", 800)
				p.send(request("large", "h;rport", body))
				if res := p.expect(sipmsg.OK, "large"); string(res.Body) != body {
					t.Errorf("%d bytes came back, want %d", len(res.Body), len(body))
				}
			})
		}
	}
}

func TestStreamsMayBeSplitJoinedAndKeptAlive(t *testing.T) {
	_, addr := answering(t, TCP, "127.0.0.1:0")
	p := dial(t, TCP, addr)
	for _, c := range []byte(request("split", "h", "body")) {
		p.send(string(c))
	}
	p.expect(sipmsg.OK, "split")
	p.send(request("one", "h", "1") + "\r\n" + request("two", "h", "") + "\r\n\r\n")
	p.expect(sipmsg.OK, "one")
	p.expect(sipmsg.OK, "two")
	if pong, err := p.reader.ReadString('\n'); pong != "\r\n" {
		t.Errorf("pong = %q, %v", pong, err)
	}
}

func TestAnOversizedStreamMessageGets513(t *testing.T) {
	_, addr := answering(t, TCP, "127.0.0.1:0")
	p := dial(t, TCP, addr)
	p.send(strings.Replace(request("huge", "h", ""), "l: 0", "l: 70000", 1))
	p.expect(sipmsg.MessageTooLarge, "huge")
}

func TestWithoutRportTheResponseGoesToTheViaPort(t *testing.T) {
	_, addr := answering(t, UDP, "127.0.0.1:0")
	named := dial(t, UDP, addr)
	dial(t, UDP, addr).send(request("id", named.LocalAddr().String(), ""))
	named.expect(sipmsg.OK, "id")
}

func TestAResponseOpensANewConnectionWhenTheOldIsGone(t *testing.T) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	_ = listener.SetDeadline(time.Now().Add(patience))
	tr, _ := answering(t, TCP, "127.0.0.1:0")

	req, _ := sipmsg.Parse([]byte(request("id", listener.Addr().String(), "")))
	gone := Flow{listener: tr.listeners[0], Remote: netip.MustParseAddrPort("127.0.0.1:1")}
	back, _, _ := gone.ResponseFlow(req)
	back.Send(req.Response(sipmsg.OK, "tag").Marshal(), nil)

	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	adopt(t, conn).expect(sipmsg.OK, "id")
}

func TestAWildcardListenerNamesARealAddress(t *testing.T) {
	tr := &Transport{}
	wildcard := &listener{Endpoint: Endpoint{Protocol: UDP, Addr: netip.MustParseAddrPort("0.0.0.0:5060")}, transport: tr}
	flow := Flow{listener: wildcard, Remote: netip.MustParseAddrPort("127.0.0.1:5070")}
	if got := flow.Local().String(); got != "127.0.0.1:5060" {
		t.Errorf("Local = %s", got)
	}
}
