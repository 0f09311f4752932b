// Package proctest runs programs beside a test: the mrf command, which it builds, and outside
// tools. Whatever it starts ends with the test that started it.
package proctest

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// stopTime is how long an interrupted program has before it is killed.
const stopTime = 30 * time.Second

// Process is a running program.
type Process struct {
	// TB is the test that owns the process.
	TB testing.TB

	name      string
	cmd       *exec.Cmd
	done      chan struct{} // closed once cmd.ProcessState is set
	output    testenv.Buffer
	signalled atomic.Bool
}

// Start runs a program in dir. If the test fails, its output is logged.
func Start(tb testing.TB, dir, program string, args ...string) *Process {
	tb.Helper()
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	return StartCommand(tb, cmd)
}

// StartCommand is Start for a prepared command, which may send its standard error elsewhere.
func StartCommand(tb testing.TB, cmd *exec.Cmd) *Process {
	tb.Helper()
	p := &Process{TB: tb, name: filepath.Base(cmd.Path), cmd: cmd, done: make(chan struct{})}
	if cmd.Stdout = &p.output; cmd.Stderr == nil {
		cmd.Stderr = &p.output
	}
	// The variables of a production server must not move this one off loopback.
	cmd.Env = slices.DeleteFunc(append(os.Environ(), "TZ=UTC"), func(v string) bool { return strings.HasPrefix(v, "MRF_") })
	if slices.ContainsFunc(cmd.Args, isBinary) { // the user's own cache is no place for a test's audio
		cmd.Env = append(cmd.Env, "XDG_CACHE_HOME="+tb.TempDir())
	}
	cmd.WaitDelay = stopTime // its children may hold the output open
	if err := cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	go func() {
		_ = cmd.Wait() // the state says more
		close(p.done)
	}()
	tb.Cleanup(func() {
		p.Stop()
		if tb.Failed() {
			tb.Logf("%s %s\n%s", p.name, strings.Join(cmd.Args[1:], " "), p.Output())
		}
	})
	return p
}

// Output returns what the program has written so far, to either stream.
func (p *Process) Output() string { return p.output.String() }

// PID returns the program's process id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends the program a signal, and does not wait.
func (p *Process) Signal(signal os.Signal) {
	p.TB.Helper()
	p.signalled.Store(true)
	if err := p.cmd.Process.Signal(signal); err != nil {
		p.TB.Errorf("%v to %s: %v", signal, p.name, err)
	}
}

// Stop interrupts the program, kills it if that is not enough, and waits for it to end.
func (p *Process) Stop() {
	if p.cmd.Process.Signal(os.Interrupt) == nil {
		select {
		case <-p.done:
		case <-time.After(stopTime):
		}
	}
	_ = p.cmd.Process.Kill() // it has most likely ended
	<-p.done
}

// Exit waits for the program to end by itself, and returns how it did.
func (p *Process) Exit() *os.ProcessState {
	p.TB.Helper()
	wait.Until(p.TB, "the end of "+p.name, p.hasEnded)
	return p.cmd.ProcessState
}

// Wait fails the test unless the program ends by itself, and well.
func (p *Process) Wait() {
	p.TB.Helper()
	if state := p.Exit(); !state.Success() {
		p.TB.Fatalf("%s: %v", p.name, state)
	}
}

// WantAliveAtEnd fails the test if the program ends first, unless the test has signalled it.
func (p *Process) WantAliveAtEnd() {
	p.TB.Cleanup(func() {
		if p.hasEnded() && !p.signalled.Load() {
			p.TB.Errorf("%s ended before the test: %v", p.name, p.cmd.ProcessState)
		}
	})
}

// Await waits for a condition, and gives up at once if the program ends first.
func (p *Process) Await(what string, holds func() bool) {
	p.TB.Helper()
	held := false
	wait.Until(p.TB, what, func() bool {
		ended := p.hasEnded()
		held = holds()
		return held || ended
	})
	if !held {
		p.TB.Fatalf("%s ended (%v) before %s", p.name, p.cmd.ProcessState, what)
	}
}

// AwaitOutput waits until the program has written text.
func (p *Process) AwaitOutput(text string) {
	p.TB.Helper()
	p.Await("the output "+text, func() bool { return strings.Contains(p.Output(), text) })
}

// AwaitMatch waits for a pattern in the output from an offset on. It returns the match with its
// groups, and the offset of what follows.
func (p *Process) AwaitMatch(pattern string, offset int) (match []string, next int) {
	p.TB.Helper()
	expression := regexp.MustCompile(pattern)
	p.Await("output like "+pattern, func() bool {
		unread := p.Output()[offset:]
		if match = expression.FindStringSubmatch(unread); match != nil {
			next = offset + expression.FindStringIndex(unread)[1]
		}
		return match != nil
	})
	return match, next
}

func (p *Process) hasEnded() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}
