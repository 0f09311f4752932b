package transport

import (
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

var stranger = netip.MustParseAddr("127.0.0.2")

// piped is a TCP listener whose connections are pipes, so that time can be fake.
type piped struct {
	*streams
	t     *testing.T
	log   strings.Builder
	ports uint16
}

type pipeEnd struct {
	net.Conn
	remote netip.AddrPort
}

func (p pipeEnd) RemoteAddr() net.Addr { return net.TCPAddrFromAddrPort(p.remote) }

// withPipes answers each request with a 200 that has its body, and trusts only localhost.
func withPipes(t *testing.T, test func(*piped)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		p := &piped{t: t}
		tr := &Transport{config: Config{Log: slog.New(slog.NewTextHandler(&p.log, nil))}}
		tr.trusted = func(source netip.Addr) bool { return source == localhost }
		tr.receive = func(req *sipmsg.Message, flow Flow) {
			res := req.Response(sipmsg.OK, "")
			res.Body = req.Body
			flow.Reply(res.Marshal())
		}
		l := &listener{Endpoint: Endpoint{Protocol: TCP}, transport: tr}
		l.streams = newStreams(l, nil)
		l.streams.dialled.limit = 0 // no real socket is opened
		p.streams = l.streams
		defer tr.running.Wait()
		defer p.stop()
		test(p)
	})
}

func (p *piped) open(source netip.Addr) (net.Conn, bool) {
	near, far := net.Pipe()
	p.ports++
	return near, p.admit(pipeEnd{far, netip.AddrPortFrom(source, p.ports)})
}

func (p *piped) connect(source netip.Addr) peer {
	conn, admitted := p.open(source)
	if !admitted {
		p.t.Fatalf("%v was turned away", source)
	}
	connected := adopt(p.t, conn)
	_ = conn.SetDeadline(time.Time{})
	return connected
}

func TestStreamsMayBeCutAtAnyByte(t *testing.T) {
	withPipes(t, func(p *piped) {
		stream := request("one", "h", "\r\n\r\n") + "\r\n" + request("two", "h", "") + "\r\n\r\n" + request("three", "h", "3")
		for cut := range stream {
			c := p.connect(localhost)
			c.send(stream[:cut])
			c.send(stream[cut:])
			c.expect(sipmsg.OK, "one")
			c.expect(sipmsg.OK, "two")
			if pong, err := c.reader.ReadString('\n'); pong != "\r\n" {
				p.t.Fatalf("cut at %d: pong = %q, %v", cut, pong, err)
			}
			c.expect(sipmsg.OK, "three")
			c.Close()
		}
	})
}

func TestIdleAndSlowConnectionsEnd(t *testing.T) {
	withPipes(t, func(p *piped) {
		for _, c := range []struct {
			name     string
			source   netip.Addr
			repeated string // ten times
			pause    time.Duration
			want     time.Duration
		}{
			{"idle", localhost, "", 0, time.Hour},
			{"kept alive", localhost, "\r\n\r\n", 50 * time.Minute, 9*50*time.Minute + time.Hour},
			{"trickling", localhost, "A", 7 * time.Second, messageTimeout},
			{"idle stranger", stranger, "", 0, 5 * time.Second},
			{"trickling stranger", stranger, "A", 2 * time.Second, 5 * time.Second},
		} {
			conn, began := p.connect(c.source), time.Now()
			go func() {
				for range 10 {
					if _, err := io.WriteString(conn, c.repeated); err != nil {
						return
					}
					time.Sleep(c.pause)
				}
			}()
			if _, err := io.Copy(io.Discard, conn); err != nil || time.Since(began) != c.want {
				p.t.Errorf("%s: closed after %v, %v; want %v", c.name, time.Since(began), err, c.want)
			}
			time.Sleep(c.pause)
		}
	})
}

// RFC 4475 sections 3.4.1, 3.1.2.3 and 3.3.9, on a stream.
func TestAMessageOfUnknownOrExcessiveLengthEndsItsConnection(t *testing.T) {
	withPipes(t, func(p *piped) {
		plain := request("id", "h", "")
		for text, want := range map[string]sipmsg.Status{
			strings.Replace(plain, "l: 0", "X: 0", 1):                               sipmsg.BadRequest,
			strings.Replace(plain, "l: 0", "l: -1", 1):                              sipmsg.BadRequest,
			strings.Replace(plain, "l: 0", "l: 0\r\nl: 1", 1):                       sipmsg.BadRequest,
			strings.TrimSuffix(plain, "\r\n") + strings.Repeat("x", sipmsg.MaxSize): sipmsg.MessageTooLarge,
		} {
			c := p.connect(localhost)
			go func() { _, _ = io.WriteString(c, text) }()
			c.expect(want, "id")
			if rest, err := io.ReadAll(c.reader); len(rest) > 0 || err != nil {
				p.t.Errorf("after the %d came %q, %v", want, rest, err)
			}
		}
	})
}

func TestAPeerThatDoesNotReadHoldsLittleAndNotForLong(t *testing.T) {
	withPipes(t, func(p *piped) {
		for source, limit := range map[netip.Addr]int{localhost: maxOutbox, stranger: maxStrangerOutbox} {
			deaf, text := p.connect(source), request("id", "h;x", strings.Repeat("x", 60_000))
			text = strings.Replace(text, "sip:x", "sip:longer-than-the-response-to-it", 1)
			for range limit/len(text) + 5 {
				deaf.send(text)
				synctest.Wait()
			}
			other := p.connect(localhost)
			other.send(request("other", "h", ""))
			other.expect(sipmsg.OK, "other")
			synctest.Wait()
			p.mu.Lock()
			held := p.outboxes[peerKey{addr: netip.AddrPortFrom(source, p.ports-1)}].size
			p.mu.Unlock()
			if held < limit || held > limit+len(text)+letterOverhead {
				p.t.Errorf("%d bytes wait for %v, want about %d", held, source, limit)
			}
			time.Sleep(writeTimeout + time.Second)
			if _, err := deaf.Read(make([]byte, 1)); !errors.Is(err, io.EOF) || p.isSending() {
				p.t.Errorf("%v is still connected, or sent to: %v", source, err)
			}
		}
	})
}

func TestConnectionsPastTheLimitAreClosedAndStrangersTakeNoTrustedPlace(t *testing.T) {
	withPipes(t, func(p *piped) {
		fill := func(source netip.Addr, limit int) {
			for i := range limit + 3 {
				if _, admitted := p.open(source); admitted != (i < limit) {
					p.t.Fatalf("connection %d of %v: admitted is %v", i+1, source, admitted)
				}
			}
		}
		for i := range byte(8) {
			fill(netip.AddrFrom4([4]byte{127, 0, 1, i}), 8)
		}
		fill(stranger, 0)
		fill(localhost, 4096)
		if log := p.log.String(); strings.Count(log, "too many connections") != 1 {
			p.t.Errorf("want one warning, got %q", log)
		}
		time.Sleep(time.Hour + time.Second)
		synctest.Wait()
		if left := len(p.connections); left > 0 {
			p.t.Errorf("%d connections are left", left)
		}
		p.connect(localhost)
	})
}

func TestOneStrangerTakesOnlyItsShareOfConnections(t *testing.T) {
	withPipes(t, func(p *piped) {
		for _, c := range []struct{ greedy, same, other string }{
			{"127.0.0.2", "127.0.0.2", "127.0.0.3"},
			{"fd00::1", "fd00::ffff:0:0:2", "fd00:0:0:1::1"},
			{"fe80::1%a", "fe80::2%a", "fd01::1"},
		} {
			var last peer
			for range 8 {
				last = p.connect(netip.MustParseAddr(c.greedy))
			}
			if _, admitted := p.open(netip.MustParseAddr(c.same)); admitted {
				p.t.Errorf("%s got a ninth connection of %s", c.same, c.greedy)
			}
			p.connect(netip.MustParseAddr(c.other))
			last.Close()
			synctest.Wait()
			p.connect(netip.MustParseAddr(c.same))
		}
		time.Sleep(time.Minute)
		synctest.Wait()
		if left := p.strangers.bySource; len(left) > 0 {
			p.t.Errorf("these sources are still counted: %v", left)
		}
	})
}

// The cases of RFC 4475 whose result differs from that of a datagram.
func TestContentLengthAloneEndsAMessageOnAStream(t *testing.T) {
	withPipes(t, func(p *piped) {
		// Section 3.1.1.8: what follows the body is the next request.
		c := p.connect(localhost)
		c.send(request("one", "h", "body") + request("two", "h", ""))
		if res := c.expect(sipmsg.OK, "one"); string(res.Body) != "body" {
			p.t.Errorf("the body is %q", res.Body)
		}
		c.expect(sipmsg.OK, "two")

		// Sections 3.1.1.1 and 3.3.9: a folded length, and two that agree.
		c.send(strings.Replace(request("odd", "h", "body"), "l: 4", "CONTENT-length \t:\r\n 0004\r\nl:4", 1))
		c.expect(sipmsg.OK, "odd")

		// Section 3.1.2.2: the rest of a short body is waited for, but not for ever.
		short := strings.Replace(request("short", "h", "body"), "l: 4", "l: 8", 1)
		c.send(short)
		time.Sleep(messageTimeout - time.Second)
		c.send("more")
		if res := c.expect(sipmsg.OK, "short"); string(res.Body) != "bodymore" {
			p.t.Errorf("the body is %q", res.Body)
		}
		c.send(short)
		began := time.Now()
		if rest, err := io.ReadAll(c.reader); len(rest) > 0 || err != nil || time.Since(began) != messageTimeout {
			p.t.Errorf("got %q, %v after %v; want a silent close", rest, err, time.Since(began))
		}
	})
}

func TestNoConnectionIsOpenedToRefuseAStranger(t *testing.T) {
	withPipes(t, func(p *piped) {
		for source, want := range map[netip.Addr]bool{localhost: true, stranger: false} {
			gone := Flow{listener: p.listener, Remote: netip.AddrPortFrom(source, 1), received: 100}
			gone.Reply([]byte("refusal"))
			synctest.Wait()
			if tried := p.listener.transport.refusals.has(gone.Remote); tried != want {
				p.t.Errorf("a connection to %v was tried: %v", source, tried)
			}
		}
	})
}
