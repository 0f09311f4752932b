package bench_test

import (
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/bench"
	"github.com/ims-mrf/mrf/bench/internal/child"
)

func TestSeesAServerStall(t *testing.T) {
	t.Parallel()
	server, err := child.Start(t.Context(), os.Args[0], `{sip: {listen: "udp://127.0.0.1:0"}, http: {listen: "off"}}`, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer server.Stop()
	signal := func(s syscall.Signal) { _ = syscall.Kill(server.PID(), s) }
	r, table := run(t, bench.Options{
		Target: "sip:" + server.Addr, PID: server.PID(), Streams: 5, Duration: 3 * time.Second, MaxGap: 10 * time.Millisecond,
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
