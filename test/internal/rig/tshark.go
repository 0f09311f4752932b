package rig

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

// Capture is a recording of one server's SIP and media ports, for tshark to read.
type Capture struct {
	dumpcap *proctest.Process
	tshark  string
	file    string
	sipPort uint16
	marks   *net.UDPConn // sends to itself, to show how far the recording has got
}

// StartCapture returns once packets are being recorded.
func StartCapture(tb testing.TB, s *Server) *Capture {
	tb.Helper()
	dir, dumpcap := tb.TempDir(), testenv.Program(tb, "dumpcap")
	c := &Capture{tshark: testenv.Program(tb, "tshark"), file: filepath.Join(dir, "calls.pcapng"), sipPort: s.SIP.Port()}
	if exec.CommandContext(tb.Context(), dumpcap, "-i", "lo", "-L").Run() != nil {
		testenv.Missing(tb, "a dumpcap that may capture on lo")
	}
	var err error
	if c.marks, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(IPv4, 0))); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = c.marks.Close() })
	filter := fmt.Sprintf("port %d or udp portrange %d-%d or udp port %d", c.sipPort, s.FirstRTP, s.LastRTP, c.markPort())
	c.dumpcap = proctest.Start(tb, dir, dumpcap, "-q", "-p", "-i", "lo", "-f", filter, "-a", "duration:600", "-w", c.file)
	c.mark("the start of the capture")
	return c
}

func (c *Capture) markPort() uint16 {
	return netip.MustParseAddrPort(c.marks.LocalAddr().String()).Port()
}

func (c *Capture) mark(text string) {
	c.dumpcap.TB.Helper()
	c.dumpcap.Await(text, func() bool {
		_, _ = c.marks.WriteTo([]byte(text), c.marks.LocalAddr())
		recorded, _ := os.ReadFile(c.file)
		return bytes.Contains(recorded, []byte(text))
	})
}

// Stop ends the recording, with every packet sent so far in it.
func (c *Capture) Stop() {
	c.dumpcap.TB.Helper()
	c.mark("the end of the capture")
	c.dumpcap.Stop()
}

// Read returns the lines that tshark prints for the recording. It is told where
// SIP is, and must find RTP and RTCP from the SDP.
func (c *Capture) Read(args ...string) []string {
	tb := c.dumpcap.TB
	tb.Helper()
	cmd := exec.CommandContext(tb.Context(), c.tshark, append([]string{
		"-n", "-r", c.file,
		"-d", fmt.Sprintf("udp.port==%d,sip", c.sipPort), "-d", fmt.Sprintf("tcp.port==%d,sip", c.sipPort),
		"-d", fmt.Sprintf("udp.port==%d,data", c.markPort()),
	}, args...)...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		tb.Fatalf("tshark: %v\n%s", err, &stderr)
	}
	return strings.FieldsFunc(string(out), func(r rune) bool { return r == '\n' })
}
