package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/child"
	"github.com/ims-mrf/mrf/bench/internal/targets"
	"github.com/ims-mrf/mrf/bench/internal/testbed"
	"github.com/ims-mrf/mrf/bench/internal/usage"
	"github.com/ims-mrf/mrf/internal/sleep"
)

// patience bounds a wait that should take a moment.
const patience = 30 * time.Second

// server is a running mrf.
type server struct {
	*child.Server
	began time.Time
	// ready is what it had spent when /readyz first said 200.
	ready cost
}

// cost counts from a server's start.
type cost struct {
	took time.Duration
	usage.Process
}

func (c cost) String() string {
	return fmt.Sprintf("%s, %s of CPU, %s", targets.Rounded(c.took), targets.Rounded(c.CPU), targets.Megabytes(c.Resident))
}

// config leaves at its default all but the addresses and prompts.memory.
func (b *bench) config(prompts string) string {
	return fmt.Sprintf("sip: {listen: \"udp://127.0.0.1:0\"}\nhttp: {listen: \"127.0.0.1:0\"}\nprompts: {dir: %q, memory: %dMiB}\n", prompts, b.memoryMiB)
}

// hasCache is false for a release that keeps all audio in memory.
func (b *bench) hasCache(ctx context.Context) bool {
	help, _ := child.Command(ctx, b.program, "check", "--help").Output() // a program that cannot run fails again later
	return bytes.Contains(help, []byte("--warm"))
}

// emptyState returns a state folder with no cache in it.
func (b *bench) emptyState() (string, error) {
	state := filepath.Join(b.dir, "state")
	return state, errors.Join(os.RemoveAll(state), os.Mkdir(state, 0o700))
}

// serve returns once the server is ready.
func (b *bench) serve(ctx context.Context, prompts, state string) (_ *server, err error) {
	var args []string
	if b.hasCache(ctx) {
		args = []string{"--state", state}
	}
	s := &server{began: time.Now()}
	if s.Server, err = child.Start(ctx, testbed.Loopback().Server, b.program, b.config(prompts), args); err != nil {
		return nil, err
	}
	if err := s.AwaitReady(ctx); err != nil {
		s.Stop()
		return nil, err
	}
	s.ready = s.spent()
	return s, nil
}

// spent has no usage once the server has ended.
func (s *server) spent() cost {
	process, _ := usage.OfProcess(s.PID())
	return cost{time.Since(s.began), process}
}

// settle waits, up to a limit, for a second in which the server takes under a tenth of a core.
func (s *server) settle(ctx context.Context, limit time.Duration) (spent cost, idle bool) {
	spent = s.spent()
	for end := time.Now().Add(limit); time.Now().Before(end) && sleep.For(ctx, time.Second); {
		now := s.spent()
		if now.CPU-spent.CPU < time.Second/10 {
			return spent, true
		}
		spent = now
	}
	return spent, false
}

var underrunCount = regexp.MustCompile(`(?m)^mrf_prompt_underruns_total (.+)`)

// checkUnderruns adds the server's own count of the times that a call had to wait for its audio.
func (b *bench) checkUnderruns(ctx context.Context, s *server, when string) error {
	page, err := s.Get(ctx, "/metrics")
	if found := underrunCount.FindSubmatch(page); found != nil {
		b.table.Row("Underruns, "+when, string(found[1]), "0", string(found[1]) == "0")
	}
	return err
}

// command runs a program to its end.
func command(ctx context.Context, program string, args ...string) error {
	if out, err := child.Command(ctx, program, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", program, err, out[max(0, len(out)-600):])
	}
	return nil
}
