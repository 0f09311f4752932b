package interop

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mewkiz/flac"
	"github.com/mewkiz/flac/frame"
	"github.com/mewkiz/flac/meta"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

const uploadLimit = 128 << 20

// besideACall runs flood against a capped server. A call that plays meanwhile must stay
// whole, and the server must never have held as much as one upload.
func besideACall(t *testing.T, flood func(loadTest)) {
	t.Helper()
	c := newLoadTest(t, 4, "  trusted: [127.0.0.1/32]\nrtp: {codecs: [PCMU]}\nprompts: {memory: 16MiB}\n")
	capMemory(t, c.server)
	playing := c.mustHold(c.music)
	before := peakMemory(t, c.server)
	flood(c)
	playing.wantWhole(t)
	peak := peakMemory(t, c.server)
	if t.Logf("peak memory: %d MiB before, %d MiB after", before>>20, peak>>20); peak-before >= uploadLimit {
		t.Error("the server took too much memory")
	}
}

func peakMemory(t *testing.T, server *rig.Server) (size int) {
	t.Helper()
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", server.PID()))
	_, figure, _ := strings.Cut(string(status), "VmHWM:")
	if _, err := fmt.Sscan(figure, &size); err != nil {
		t.Fatalf("no peak memory in %q", status)
	}
	return size << 10
}

// dialTCP returns a connection that leaves no port in TIME-WAIT.
func dialTCP(t *testing.T, from netip.Addr, to netip.AddrPort) *net.TCPConn {
	t.Helper()
	conn, err := net.DialTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(from, 0)), net.TCPAddrFromAddrPort(to))
	if err != nil {
		t.Fatal(err)
	}
	_ = conn.SetLinger(0)
	t.Cleanup(func() { conn.Close() })
	return conn
}

// upload is a PUT whose headers have been sent.
type upload struct {
	t    *testing.T
	conn net.Conn
}

const chunked = "Transfer-Encoding: chunked"

func (c loadTest) beginUpload(file, framing string) upload {
	c.t.Helper()
	conn := dialTCP(c.t, rig.IPv4, c.server.HTTP)
	fmt.Fprintf(conn, "PUT /api/v1/prompts/%s HTTP/1.1\r\nHost: localhost\r\n%s\r\n\r\n", file, framing)
	return upload{c.t, conn}
}

// wantRefusal sends the body that many times, or until the answer comes. It may run in any goroutine.
func (u upload) wantRefusal(body []byte, times, status int, why string) {
	u.t.Helper()
	began := time.Now()
	_ = u.conn.SetDeadline(began.Add(3 * patience))
	var sending sync.WaitGroup
	defer sending.Wait()
	defer u.conn.Close()
	sending.Go(func() {
		for range times {
			if _, err := u.conn.Write(body); err != nil {
				return
			}
		}
	})
	res, err := http.ReadResponse(bufio.NewReader(u.conn), nil)
	if err != nil {
		u.t.Errorf("want %d, got %v", status, err)
		return
	}
	defer res.Body.Close()
	text, _ := io.ReadAll(res.Body)
	if u.t.Logf("%d after %v: %s", res.StatusCode, time.Since(began), bytes.TrimSpace(text)); res.StatusCode != status || !strings.Contains(string(text), why) {
		u.t.Errorf("want %d and %q", status, why)
	}
}

// silentFLAC takes a dozen bytes for each 8 s, and does not declare its length.
func silentFLAC(t *testing.T, length time.Duration) []byte {
	t.Helper()
	const blockSize, bits = 65535, 16
	var file bytes.Buffer
	encoder, err := flac.NewEncoder(&file, &meta.StreamInfo{
		BlockSizeMin: blockSize, BlockSizeMax: blockSize, SampleRate: audiotest.Rate, NChannels: 1, BitsPerSample: bits,
	})
	if err != nil {
		t.Fatal(err)
	}
	header := file.Len()
	if err := encoder.WriteFrame(&frame.Frame{
		Header: frame.Header{HasFixedBlockSize: true, BlockSize: blockSize, SampleRate: audiotest.Rate, BitsPerSample: bits},
		Subframes: []*frame.Subframe{
			{SubHeader: frame.SubHeader{Pred: frame.PredConstant}, Samples: make([]int32, blockSize), NSamples: blockSize},
		},
	}); err != nil {
		t.Fatal(err)
	}
	return append(file.Bytes(), bytes.Repeat(file.Bytes()[header:], int(length.Seconds())*audiotest.Rate/blockSize)...)
}

func TestFloodsOfUploadsAreRefusedBesideACall(t *testing.T) {
	t.Parallel()
	besideACall(t, func(c loadTest) {
		files := func() int {
			entries, _ := os.ReadDir(c.server.PromptDir)
			return len(entries)
		}
		const piece, pieces = 1 << 20, 1024
		before, chunk := files(), fmt.Appendf(nil, "%x\r\n%s\r\n", piece, make([]byte, piece))
		for _, size := range []int{uploadLimit + 1, 1 << 40} {
			c.beginUpload("a.ulaw", fmt.Sprint("Content-Length: ", size)).wantRefusal(chunk, pieces, 413, "128 MiB")
		}

		first, second := c.beginUpload("a.ulaw", chunked), c.beginUpload("b.ulaw", chunked)
		c.server.Await("two uploads under way", func() bool { return files() == before+2 })
		var uploads sync.WaitGroup
		for range 4 {
			u := c.beginUpload("c.ulaw", chunked)
			uploads.Go(func() { u.wantRefusal(chunk, pieces, 429, "2 uploads") })
		}
		uploads.Wait()
		for _, u := range []upload{first, second} {
			uploads.Go(func() { u.wantRefusal(chunk, pieces, 413, "128 MiB") })
		}
		uploads.Wait()

		file := silentFLAC(t, 10*time.Hour)
		t.Logf("ten hours in %d bytes", len(file))
		c.beginUpload("long.flac", fmt.Sprint("Content-Length: ", len(file))).wantRefusal(file, 1, 422, "longer than")
		if left := files() - before; left != 0 {
			t.Errorf("%d files are left in the folder", left)
		}
	})
}

func TestFloodsOfRepeatsAreRefusedBesideACall(t *testing.T) {
	t.Parallel()
	besideACall(t, func(c loadTest) {
		repeated := strings.TrimSuffix(c.music, "forever")
		c.mustHold(repeated + "1000000").wantWhole(t)
		for _, times := range []string{"1000001", "4294967297", strings.Repeat("9", 100)} {
			result := c.call(repeated+times, 0)
			if t.Logf("%d after %v", result.Status, result.Setup); result.Status != 400 || !strings.Contains(result.Err.Error(), "0 to 1000000") {
				t.Errorf("repeat=%s: %v", times, result.Err)
			}
		}
	})
}

func TestFloodsOfConnectionsAreRefusedBesideACall(t *testing.T) {
	t.Parallel()
	besideACall(t, func(c loadTest) {
		id := 0
		options := func() string {
			id++
			// A stranger is answered only if the answer is no longer than the request.
			return floodRequest("OPTIONS", id, "X: "+strings.Repeat("x", 500)+"\r\n")
		}
		for _, class := range []struct {
			from   netip.Addr
			limit  int
			served string
		}{{rig.IPv4, 4096, "SIP/2.0 200 OK"}, {untrusted, 8, "SIP/2.0 403 Forbidden"}} {
			var last net.Conn
			for i := range class.limit {
				// An answer shows that all before it are accepted, so the listener's queue never fills.
				if last = dialTCP(t, class.from, c.server.SIP); i%64 == 63 || i == class.limit-1 {
					if got := firstLineOn(last, options()); got != class.served {
						t.Fatalf("connection %d from %v got %q, want %q", i+1, class.from, got, class.served)
					}
				}
			}
			const beyond = 10
			began := time.Now()
			for range beyond {
				if got := firstLineFor(t, "tcp", class.from, c.server.SIP, options()); got != "" {
					t.Fatalf("past %d connections from %v, one got %q", class.limit, class.from, got)
				}
			}
			t.Logf("past %d connections from %v: closed in %v each", class.limit, class.from, time.Since(began)/beyond)
			last.Close()
			c.server.Await("room for a connection", func() bool { return firstLineFor(t, "tcp", class.from, c.server.SIP, options()) == class.served })
		}
		c.server.AwaitOutput("connection refused")
	})
}
