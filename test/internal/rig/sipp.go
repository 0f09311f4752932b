package rig

import (
	"bytes"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// SIPp is one call of a SIPp scenario.
type SIPp struct {
	*proctest.Process
	SIP netip.AddrPort
	// Started is before the first message. SIPp notes a message's time only once it has sent it.
	Started time.Time
	log     string
}

// Dial starts a scenario that calls target, over TCP if tcp is set.
func Dial(tb testing.TB, scenario []byte, target netip.AddrPort, tcp bool) *SIPp {
	tb.Helper()
	args := []string{target.String(), "-r", "1000"}
	if tcp {
		// A 200 or a reliable 18x is repeated over TCP too (RFC 3261 §13.3.1.4), which SIPp
		// does not expect. Ladder fails the test on any other surprise.
		args = append(args, "-t", "t1", "-default_behaviors", "all,-abortunexp")
	}
	return startSIPp(tb, scenario, target.Addr(), args...)
}

// Answer starts a scenario that takes one call over UDP, and waits until it listens.
func Answer(tb testing.TB, scenario []byte) *SIPp {
	tb.Helper()
	s := startSIPp(tb, scenario, IPv4)
	s.Await("its SIP port", func() bool { return wait.IsListening(s.SIP) })
	return s
}

func startSIPp(tb testing.TB, scenario []byte, addr netip.Addr, args ...string) *SIPp {
	tb.Helper()
	proctest.Binary(tb) // or its time would run out while the test waits for the build
	program, dir, host := testenv.Program(tb, "sipp"), tb.TempDir(), addr.String()
	// SIPp always opens a control port, and media ports for audio and video.
	port := FreePorts(tb, addr, 6)
	first := int(port)
	s := &SIPp{SIP: netip.AddrPortFrom(addr, port), Started: time.Now(), log: filepath.Join(dir, "messages.log")}
	s.Process = proctest.Start(tb, dir, program, append(args, "-sf", testenv.WriteFile(tb, dir, "scenario.xml", scenario),
		"-m", "1", "-nostdin", "-trace_msg", "-message_file", s.log,
		"-i", host, "-bind_local", "-p", strconv.Itoa(first), "-ci", IPv4.String(), "-cp", strconv.Itoa(first+1),
		"-mi", host, "-mp", strconv.Itoa(first+2), "-timeout", "120s", "-timeout_error")...)
	tb.Cleanup(func() {
		if tb.Failed() {
			log, _ := os.ReadFile(s.log)
			tb.Logf("SIP messages:\n%s", log)
		}
	})
	return s
}

var (
	logEntry = regexp.MustCompile(`(?m)^-{20,} (\S+ \S+)\n\w+ message (sent|received) [(\[](\d+).*\n\n`)
	surprise = regexp.MustCompile(`(?s)\nUnexpected \w+ message received:\n\n(.*?\r\n\r\n)`)
)

// Ladder waits for the scenario to pass, and returns its messages without
// retransmissions.
func (s *SIPp) Ladder() Ladder {
	s.TB.Helper()
	s.Wait()
	log, err := os.ReadFile(s.log)
	if err != nil {
		s.TB.Fatal(err)
	}
	for _, match := range surprise.FindAllSubmatchIndex(log, -1) {
		// It has just been logged as received, so a repeat is there twice.
		if head := log[match[2]:match[3]]; bytes.Count(log[:match[0]], head) < 2 {
			s.TB.Fatalf("the scenario did not expect\n%s", head)
		}
	}
	var ladder Ladder
	for _, at := range logEntry.FindAllSubmatchIndex(log, -1) {
		group := func(n int) string { return string(log[at[2*n]:at[2*n+1]]) }
		size, _ := strconv.Atoi(group(3))
		m := Message{Sent: group(2) == "sent", Text: string(log[at[1]:min(at[1]+size, len(log))])}
		if m.At, err = time.Parse(time.DateTime, group(1)); err != nil {
			s.TB.Fatal(err)
		}
		if !slices.ContainsFunc(ladder, func(earlier Message) bool { return earlier.Text == m.Text }) {
			ladder = append(ladder, m)
		}
	}
	return ladder
}

// Ladder is the messages of a call, in order.
type Ladder []Message

// All returns the messages of that Name.
func (l Ladder) All(name string) []Message {
	return slices.DeleteFunc(slices.Clone(l), func(m Message) bool { return m.Name() != name })
}

// First returns the first message of that Name, or fails the test.
func (l Ladder) First(tb testing.TB, name string) Message {
	tb.Helper()
	all := l.All(name)
	if len(all) == 0 {
		tb.Fatalf("the call had no %s", name)
	}
	return all[0]
}

// Message is a SIP message as the tool saw it. It is read here as plain text, so
// that a fault in the server's own parser cannot hide itself.
type Message struct {
	Sent bool // by the tool
	At   time.Time
	Text string
}

// Name is a request's method, or a response's status and method: "200 PRACK".
func (m Message) Name() string {
	_, method, _ := strings.Cut(m.Header("CSeq"), " ")
	if rest, ok := strings.CutPrefix(m.Text, "SIP/2.0 "); ok {
		status, _, _ := strings.Cut(rest, " ")
		return status + " " + method
	}
	return method
}

// Header returns the values of a header, joined by commas.
func (m Message) Header(name string) string {
	head, _, _ := strings.Cut(m.Text, "\r\n\r\n")
	var values []string
	for line := range strings.Lines(head) {
		if key, value, _ := strings.Cut(line, ":"); strings.EqualFold(key, name) {
			values = append(values, strings.TrimSpace(value))
		}
	}
	return strings.Join(values, ",")
}

// Body returns what follows the headers.
func (m Message) Body() string {
	_, body, _ := strings.Cut(m.Text, "\r\n\r\n")
	return body
}

var audioAddress = regexp.MustCompile(`(?s)\nc=IN IP[46] (\S+).*\nm=audio (\d+)`)

// Media returns the audio address in the body, or the zero value.
func (m Message) Media() netip.AddrPort {
	match := audioAddress.FindStringSubmatch(m.Body())
	if match == nil {
		return netip.AddrPort{}
	}
	addr, _ := netip.ParseAddr(match[1])
	port, _ := strconv.ParseUint(match[2], 10, 16)
	return netip.AddrPortFrom(addr, uint16(port))
}
