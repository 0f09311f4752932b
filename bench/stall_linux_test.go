package bench_test

import (
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/bench"
	"github.com/ims-mrf/mrf/internal/testutil/proctest"
)

func TestSeesAServerStall(t *testing.T) {
	t.Parallel()
	server, addr := proctest.Serve(t)
	signal := func(s syscall.Signal) { _ = syscall.Kill(server.PID(), s) }
	r, table := run(t, bench.Options{
		Target: "sip:" + addr, PID: server.PID(), Streams: 5, Duration: 3 * time.Second, MaxGap: 10 * time.Millisecond,
		Progress: lines(func(line string) {
			if strings.HasPrefix(line, "Measuring") {
				time.AfterFunc(500*time.Millisecond, func() {
					signal(syscall.SIGSTOP)
					time.Sleep(700 * time.Millisecond)
					signal(syscall.SIGCONT)
				})
			}
		}),
	})
	if r.Passed() || r.Packets.GapError.Max < 400 || r.Server == nil {
		t.Error(table)
	}
}
