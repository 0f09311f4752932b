package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/child"
	"github.com/ims-mrf/mrf/bench/internal/sink"
)

const startLimit = 20 * time.Second

// rtpengineWith relays through Sipwise's rtpengine, in user space. It has no SIP, so we play
// the proxy's part, by its ng protocol.
func rtpengineWith(args ...string) runner {
	return func(ctx context.Context, _ string, l load) (f figures, err error) {
		program, err := exec.LookPath("rtpengine")
		if err != nil {
			return f, fmt.Errorf("install Debian's rtpengine-daemon: %w", err)
		}
		phones, err := openConversations(l)
		if err != nil {
			return f, err
		}
		defer phones.close()
		control, err := phones.bed.Server.FreeAddr()
		if err != nil {
			return f, err
		}
		cmd := child.Command(ctx, program, append([]string{
			"--config-file=none", "--foreground", "--log-stderr", "--log-level=2", "--table=-1",
			"--interface=" + control.Addr().String(), "--listen-ng=" + control.String(), "--port-min=10000", "--port-max=59999",
		}, args...)...)
		err = while(ctx, phones.bed.Server, cmd, func(ctx context.Context) error {
			if err := connectCalls(ctx, control, phones, l.streams); err != nil {
				return err
			}
			f, err = phones.measure(ctx, cmd.Process.Pid, l.duration)
			return err
		})
		return f, err
	}
}

// connectCalls joins each stream of the first half to one of the second.
func connectCalls(ctx context.Context, control netip.AddrPort, phones phones, calls int) error {
	conn, err := phones.bed.Server.Listen()
	if err != nil {
		return err
	}
	defer conn.Close()
	ng := ngClient{conn: conn, server: control}
	for caller := range calls {
		callee, id := calls+caller, strconv.Itoa(caller)
		// What rtpengine makes of one party's SDP is for the other to send to.
		for _, step := range []struct {
			from, to int
			request  []string
		}{
			{caller, callee, []string{"command", "offer", "call-id", id, "from-tag", "a"}},
			{callee, caller, []string{"command", "answer", "call-id", id, "from-tag", "a", "to-tag", "b"}},
		} {
			relay, err := ng.rewrite(ctx, phones.Addr(step.from), step.request)
			if err == nil {
				err = phones.Expect(step.to, sink.Media{Source: relay})
			}
			if err != nil {
				return fmt.Errorf("call %d: %w", caller+1, err)
			}
		}
	}
	return nil
}

// ngClient sends one request at a time: a cookie, a space and a bencoded dictionary.
type ngClient struct {
	conn   *net.UDPConn
	server netip.AddrPort
	cookie int
}

const pcmuSession = "v=0\r\no=- 1 1 IN IP4 %[1]s\r\ns=-\r\nc=IN IP4 %[1]s\r\nt=0 0\r\nm=audio %[2]d RTP/AVP 0\r\na=rtpmap:0 PCMU/8000\r\na=sendrecv\r\n"

var audioPort = regexp.MustCompile(`m=audio (\d+) `)

// rewrite offers or answers with a party's address, and returns the one that takes its place.
func (c *ngClient) rewrite(ctx context.Context, party netip.AddrPort, keysAndValues []string) (netip.AddrPort, error) {
	reply, err := c.ask(ctx, append(keysAndValues, "sdp", fmt.Sprintf(pcmuSession, party.Addr(), party.Port())))
	if err != nil {
		return netip.AddrPort{}, err
	}
	port := audioPort.FindStringSubmatch(reply)
	if port == nil {
		return netip.AddrPort{}, fmt.Errorf("rtpengine replied %q", reply)
	}
	return netip.ParseAddrPort(c.server.Addr().String() + ":" + port[1])
}

// ask repeats its request until the server has started. The cookie makes that harmless.
func (c *ngClient) ask(ctx context.Context, keysAndValues []string) (string, error) {
	const interval = 100 * time.Millisecond
	c.cookie++
	cookie := strconv.Itoa(c.cookie) + " "
	request := []byte(cookie + "d")
	for _, text := range keysAndValues {
		request = fmt.Appendf(request, "%d:%s", len(text), text)
	}
	request = append(request, 'e')

	buffer := make([]byte, 4096)
	for end := time.Now().Add(startLimit); ctx.Err() == nil && time.Now().Before(end); {
		_, err := c.conn.WriteToUDPAddrPort(request, c.server)
		if err = errors.Join(err, c.conn.SetReadDeadline(time.Now().Add(interval))); err != nil {
			return "", err
		}
		for err == nil {
			var size int
			size, err = c.conn.Read(buffer)
			if reply, isOurs := strings.CutPrefix(string(buffer[:size]), cookie); isOurs {
				return reply, nil
			}
		}
	}
	return "", fmt.Errorf("no reply from rtpengine at %s", c.server)
}
