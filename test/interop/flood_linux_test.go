package interop

import (
	"bufio"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/testutil/certtest"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

var (
	floodCount  = flag.Int("flood.count", 200, "how many sockets of each transport send to the server")
	floodMemory = flag.Int("flood.memory", 0, "a cap on the server's data in MiB")
)

var untrusted = netip.MustParseAddr("127.0.0.2")

func serveForFlood(t *testing.T) *rig.Server {
	t.Helper()
	// Other codecs are prepared in the background, which would move the heap.
	server := serveTLS(t, certtest.NewAuthority(t), "none", "  trusted: [127.0.0.1/32]\nhttp: {pprof: true}\nrtp: {codecs: [PCMU]}\n")
	capMemory(t, server)
	return server
}

func capMemory(t *testing.T, server *rig.Server) {
	t.Helper()
	if size := uint64(*floodMemory) << 20; size > 0 {
		if err := unix.Prlimit(server.PID(), unix.RLIMIT_DATA, &unix.Rlimit{Cur: size, Max: size}, nil); err != nil {
			t.Fatal(err)
		}
	}
}

func floodRequest(method string, id int, more string) string {
	return fmt.Sprintf("%s sip:annc@127.0.0.1;play=notice SIP/2.0\r\nv: SIP/2.0/UDP h;rport;branch=z9hG4bK%d\r\nf: <sip:a@h>;tag=1\r\n"+
		"t: <sip:b@h>\r\ni: %[2]d\r\nCSeq: 1 %[1]s\r\nm: <sip:a@127.0.0.1:9>\r\nMax-Forwards: 70\r\n%[3]sl: 0\r\n\r\n", method, id, more)
}

// firstLineFor sends text from a new socket, and returns the first line that comes back, if any.
func firstLineFor(t *testing.T, network string, from netip.Addr, to netip.AddrPort, text string) string {
	t.Helper()
	dialer := net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(from, 0))}
	if network == "udp" {
		dialer.LocalAddr = net.UDPAddrFromAddrPort(netip.AddrPortFrom(from, 0))
	}
	conn, err := dialer.Dial(network, to.String())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	return firstLineOn(conn, text)
}

func firstLineOn(conn net.Conn, text string) string {
	_ = conn.SetDeadline(time.Now().Add(patience))
	_, _ = io.WriteString(conn, text) // the server may close first
	line, _ := bufio.NewReader(conn).ReadString('\n')
	return strings.TrimSpace(line)
}

// liveHeap collects twice, as pooled buffers outlast one collection.
func liveHeap(t *testing.T, server *rig.Server) (size float64) {
	t.Helper()
	for _, profile := range []string{"goroutine?gc=1&debug=2", "heap?gc=1&debug=1"} {
		res, err := http.Get("http://" + server.HTTP.String() + "/debug/pprof/" + profile)
		if err != nil {
			t.Fatal(err)
		}
		text, _ := io.ReadAll(res.Body)
		res.Body.Close()
		_, figure, _ := strings.Cut(string(text), "# HeapAlloc = ")
		_, _ = fmt.Sscan(figure, &size) // only the heap's profile has it
	}
	if size == 0 {
		t.Fatal("the heap profile gives no size")
	}
	return size
}

func TestFloodsFromAStrangerOrPastTheLimitsLeaveNothing(t *testing.T) {
	t.Parallel()
	server := serveForFlood(t)
	liveHeap(t, server) // the first profile sets up tables of its own
	before := liveHeap(t, server)
	large, many := "X: "+strings.Repeat("x", 60_000)+"\r\n", strings.Repeat("a:\r\n", 15_000)
	for _, c := range []struct {
		name, network string
		from          netip.Addr
		to            netip.AddrPort
		more, want    string
	}{
		{"untrusted UDP", "udp", untrusted, server.SIP, large, "SIP/2.0 403 Forbidden"},
		{"untrusted TCP", "tcp", untrusted, server.SIP, large, "SIP/2.0 403 Forbidden"},
		{"untrusted TLS", "tcp", untrusted, server.TLS, "", ""},
		{"too many headers", "udp", rig.IPv4, server.SIP, many, "SIP/2.0 513 Message Too Large"},
		{"too large", "tcp", rig.IPv4, server.SIP, large + large, "SIP/2.0 513 Message Too Large"},
	} {
		began := time.Now()
		for id := range *floodCount {
			if got := firstLineFor(t, c.network, c.from, c.to, floodRequest("INVITE", id, c.more)); got != c.want {
				t.Fatalf("%s %d: got %q, want %q", c.name, id, got, c.want)
			}
		}
		each := time.Since(began) / time.Duration(*floodCount)
		var grown float64
		wait.Until(t, "the heap's return after "+c.name, func() bool {
			grown = liveHeap(t, server) - before
			return grown < 2<<20
		})
		t.Logf("%s: %v each, heap %+.0f kB", c.name, each, grown/1000)
	}
	if got := firstLineFor(t, "udp", rig.IPv4, server.SIP, floodRequest("OPTIONS", 0, "")); got != "SIP/2.0 200 OK" {
		t.Errorf("afterwards a trusted OPTIONS got %q", got)
	}
}
