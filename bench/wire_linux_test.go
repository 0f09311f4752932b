//go:build !portable

package bench_test

import (
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/bench"
	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func TestEveryFlowOnTheWire(t *testing.T) {
	t.Parallel()
	testenv.Namespace(t)
	for flow, expected := range map[bench.Flow]int64{bench.Announcement: 1250, bench.Ringback: 1250, bench.Forwarded: 1250, bench.SRTP: 1250, bench.Anchor: 2500} {
		t.Run(string(flow), func(t *testing.T) {
			t.Parallel()
			r, table := run(t, bench.Options{Wire: true, Flow: flow, Streams: 50, Churn: 20, SendBack: true})
			p := r.Packets
			if r.Calls.Failed != 0 || r.Calls.Placed <= 50 || p.Expected != expected || p.Delivered == 0 || p.SentBack == 0 ||
				p.Wrong+p.Duplicates+p.Damaged != 0 || p.SilentStreams != 0 || (p.Delay != nil) != (flow == bench.Anchor) ||
				!strings.Contains(table, "on the wire") || !strings.Contains(table, "Machine CPU") {
				t.Error(table)
			}
		})
	}
}

func TestShortCallsToAnotherServerOnTheWire(t *testing.T) {
	t.Parallel()
	testenv.Namespace(t)
	r, table := run(t, bench.Options{Wire: true, Flow: bench.Ringback, Rate: 50, Command: func(listen netip.AddrPort) []string {
		return []string{proctest.Binary(t), "serve", "--sip", "udp://" + listen.String(), "--http", "off", "--trusted", "10.0.0.2"}
	}})
	if r.Calls.Failed != 0 || r.Calls.PerSecond == 0 || r.Server.CPUMillisPerCall == 0 {
		t.Error(table)
	}
}

func TestSearchOnTheWire(t *testing.T) {
	t.Parallel()
	testenv.Namespace(t)
	r, table := run(t, bench.Options{Wire: true, FindMax: bench.Streams, Streams: 4, ServeArgs: []string{"--rtp-ports", "9100-9103"}, MaxLoss: new(100.0), MaxGap: time.Minute})
	if r.Search.Most != 2 || !r.Wire {
		t.Error(table)
	}
}

func TestTheWireSaysThatItNeedsRoot(t *testing.T) {
	t.Parallel()
	testenv.Namespace(t) // only root can become another user
	const nobody = 65534
	program, err := os.Open(proctest.Binary(t))
	if err != nil {
		t.Fatal(err)
	}
	defer program.Close()
	// By its descriptor, since that user may not enter its folder.
	cmd := exec.CommandContext(t.Context(), filepath.Join("/proc/self/fd", "3"), "bench", "--wire")
	cmd.Dir, cmd.ExtraFiles = "/", []*os.File{program}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	if output, err := cmd.CombinedOutput(); err == nil || !strings.Contains(string(output), "cannot make the wire: network namespaces need Linux, and root") {
		t.Errorf("%v: %s", err, output)
	}
}
