package rig

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// patience bounds every wait. It is reached only by a test that fails.
const patience = time.Minute

// Process is a running program.
type Process struct {
	tb        testing.TB
	name      string
	process   *os.Process
	interrupt context.CancelFunc
	done      chan struct{}
	state     *os.ProcessState // set when done is closed
	output    lockedBuffer
	signalled atomic.Bool
}

// Start runs a program in dir. If the test fails, its output is logged.
func Start(tb testing.TB, dir, program string, args ...string) *Process {
	tb.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	p := &Process{tb: tb, name: filepath.Base(program), interrupt: cancel, done: make(chan struct{})}
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &p.output, &p.output
	cmd.Env = slices.DeleteFunc(append(os.Environ(), "TZ=UTC"), func(v string) bool { return strings.HasPrefix(v, "MRF_") })
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	cmd.WaitDelay = patience / 2 // and then it is killed
	if err := cmd.Start(); err != nil {
		cancel()
		tb.Fatal(err)
	}
	p.process = cmd.Process
	go func() {
		_ = cmd.Wait() // the state says more
		p.state = cmd.ProcessState
		close(p.done)
	}()
	tb.Cleanup(func() {
		p.Stop()
		if tb.Failed() {
			tb.Logf("%s %s\n%s", p.name, strings.Join(args, " "), p.Output())
		}
	})
	return p
}

// Output returns what the program has written so far, to either stream.
func (p *Process) Output() string { return p.output.String() }

// PID returns the program's process id.
func (p *Process) PID() int { return p.process.Pid }

// Signal sends the program a signal, and does not wait.
func (p *Process) Signal(signal os.Signal) {
	p.tb.Helper()
	p.signalled.Store(true)
	if err := p.process.Signal(signal); err != nil {
		p.tb.Errorf("%v to %s: %v", signal, p.name, err)
	}
}

// Stop interrupts the program and waits for it to end.
func (p *Process) Stop() {
	p.interrupt()
	<-p.done
}

// Wait fails the test unless the program ends by itself, and well.
func (p *Process) Wait() {
	p.tb.Helper()
	wait.Until(p.tb, "the end of "+p.name, p.ended)
	if !p.state.Success() {
		p.tb.Fatalf("%s: %v", p.name, p.state)
	}
}

// Await waits for a condition, and gives up at once if the program ends first.
func (p *Process) Await(what string, met func() bool) {
	p.tb.Helper()
	ok := false
	wait.Until(p.tb, what, func() bool {
		ended := p.ended()
		ok = met()
		return ok || ended
	})
	if !ok {
		p.tb.Fatalf("%s ended (%v) before %s", p.name, p.state, what)
	}
}

// AwaitOutput waits until the program has written text.
func (p *Process) AwaitOutput(text string) {
	p.tb.Helper()
	p.Await("the output "+text, func() bool { return strings.Contains(p.Output(), text) })
}

func (p *Process) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

type lockedBuffer struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.String()
}
