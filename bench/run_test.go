package bench_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/bench"
	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/mrf/caller"
)

func TestMain(m *testing.M) { proctest.Main(m) }

func run(t *testing.T, options bench.Options) (*bench.Report, string) {
	t.Helper()
	if options.Duration == 0 {
		options.Duration = 500 * time.Millisecond
	}
	options.Program = proctest.Binary(t)
	report, err := bench.Run(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	var table strings.Builder
	if err := report.WriteTable(&table); err != nil {
		t.Fatal(err)
	}
	return report, table.String()
}

func TestHeldCalls(t *testing.T) {
	t.Parallel()
	for _, flow := range []bench.Flow{bench.Announcement, bench.Ringback, bench.Forwarded, bench.SRTP} {
		t.Run(string(flow), func(t *testing.T) {
			t.Parallel()
			r, table := run(t, bench.Options{Flow: flow, Streams: 10, Churn: 20, SendBack: true, Duration: time.Second})
			p := r.Packets
			if r.Calls.Failed != 0 || r.Calls.Placed <= 10 || r.Calls.Setup.P50 == 0 ||
				p.Expected != 500 || p.Delivered == 0 || p.SentBack == 0 || p.Wrong+p.Duplicates != 0 || p.SilentStreams != 0 {
				t.Error(table)
			}
			if runtime.GOOS == "linux" && (r.Server.CPUPer1000Streams == 0 || r.Host.GeneratorCPUPercent == 0) {
				t.Error(table)
			}
		})
	}
}

func TestAnchoredCalls(t *testing.T) {
	t.Parallel()
	r, table := run(t, bench.Options{Flow: bench.Anchor, Streams: 10, Churn: 20, Duration: time.Second, MaxDelay: time.Microsecond})
	p := r.Packets
	if r.Calls.Failed != 0 || r.Calls.Placed <= 10 || p.Expected != 1000 || p.Delivered == 0 || p.Wrong+p.Duplicates != 0 || p.SilentStreams != 0 ||
		!strings.Contains(table, "One-way delay") || !strings.Contains(table, "Missed: the delay at p99") {
		t.Error(table)
	}
}

func TestShortCalls(t *testing.T) {
	t.Parallel()
	r, table := run(t, bench.Options{Flow: bench.Ringback, Rate: 50, Duration: time.Second})
	if r.Calls.Failed != 0 || r.Calls.PerSecond == 0 || r.Packets != nil || runtime.GOOS == "linux" && r.Server.CPUMillisPerCall == 0 {
		t.Error(table)
	}
}

func TestNamesThePortRange(t *testing.T) {
	t.Parallel()
	r, table := run(t, bench.Options{Streams: 30, ServeArgs: []string{"--rtp-ports", "9100-9139"}})
	if r.Passed() || r.Calls.Failed < 10 || !strings.Contains(table, "503") || !strings.Contains(table, "Limited by the server's port range") {
		t.Error(table)
	}
}

func TestTargetThatAnswersInSilence(t *testing.T) {
	t.Parallel()
	callee, err := caller.Listen(caller.Answering{MaxCalls: 3})
	if err != nil {
		t.Fatal(err)
	}
	defer callee.Close()
	r, table := run(t, bench.Options{Target: "sip:" + callee.Addr().String(), Streams: 5})
	if r.Passed() || r.Calls.Failures["the call was refused: 486 Busy Here"] != 2 || r.Packets.Delivered != 0 || r.Packets.SilentStreams != 5 || r.Server != nil {
		t.Error(table)
	}
}

func TestCancelStopsTheServer(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var server string
	_, err := bench.Run(ctx, bench.Options{Program: proctest.Binary(t), Streams: 5, Duration: time.Hour, Progress: lines(func(line string) {
		if _, rest, found := strings.Cut(line, "@"); found {
			server, _, _ = strings.Cut(rest, ";")
		}
		if strings.HasPrefix(line, "Measuring") {
			cancel()
		}
	})})
	if !errors.Is(err, context.Canceled) || server == "" {
		t.Fatalf("server %q: %v", server, err)
	}
	conn, err := net.ListenPacket("udp", server)
	if err != nil {
		t.Fatalf("the server still has its port: %v", err)
	}
	conn.Close()
}

// lines is a Progress that tells a test how far the run is.
type lines func(string)

func (l lines) Write(line []byte) (int, error) {
	l(string(line))
	return len(line), nil
}

func TestBadOptions(t *testing.T) {
	t.Parallel()
	for want, options := range map[string]bench.Options{
		"want announcement":         {Flow: "music"},
		"want streams or rate":      {FindMax: "calls"},
		"-1 streams":                {Streams: -1},
		"want a percentage":         {MaxLoss: new(101.0)},
		"a PID needs a target":      {PID: 1},
		"need held calls":           {Rate: 10, SendBack: true},
		"want one such as sip:":     {Target: "nonsense"},
		"unknown flag --what":       {ServeArgs: []string{"--what"}},
		"the bench's own server":    {Flow: bench.Anchor, Target: "sip:127.0.0.1"},
		"no target can be reached":  {Wire: true, Target: "sip:127.0.0.1"},
		"needs no port of its own":  {Wire: true, PortPerCall: true},
		"a command takes no target": {Flow: bench.Anchor, Command: func(netip.AddrPort) []string { return nil }},
		"command is empty":          {Command: func(netip.AddrPort) []string { return nil }},
		"cannot start":              {Program: t.TempDir()},
	} {
		options.Program = cmp.Or(options.Program, proctest.Binary(t))
		if _, err := bench.Run(t.Context(), options); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
