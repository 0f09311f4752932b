// Package ffmpeg runs that program, at a low priority and within limits.
package ffmpeg

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/internal/unprivileged"
)

// signalledStatus is how ffmpeg exits after SIGTERM or SIGINT.
const signalledStatus = 255

// InterruptedError is a failure that says nothing certain of the input, which is worth another try.
type InterruptedError struct {
	reason  string
	overdue bool
}

func (e InterruptedError) Error() string { return e.reason }

// IsOverdue reports whether ffmpeg was ended at its time limit.
func IsOverdue(err error) bool {
	interrupted, _ := errors.AsType[InterruptedError](err)
	return interrupted.overdue
}

// IsInstalled reports whether the program is on the PATH.
func IsInstalled() bool {
	_, err := exec.LookPath("ffmpeg")
	return err == nil
}

// Command is one run.
type Command struct {
	Arguments []string
	Input     io.Reader // its standard input; may be nil
	File      *os.File  // its descriptor 3; may be nil
	Log       io.Writer
	// Limit is how long Read and Wait may wait for it in all. While its output is not read it has to
	// wait for us, and that does not count.
	Limit time.Duration
}

// Process is a running ffmpeg, and its output. Wait or Kill frees it.
type Process struct {
	cmd     *exec.Cmd
	ctx     context.Context
	cancel  context.CancelCauseFunc
	output  io.ReadCloser
	left    time.Duration
	overdue *time.Timer
	started func()
	wait    func() error
}

// Start runs the command until ctx ends.
func (c Command) Start(ctx context.Context) (*Process, error) {
	started, err := awaitStart(ctx)
	if err != nil {
		return nil, err
	}
	p := &Process{left: c.Limit, started: started}
	p.ctx, p.cancel = context.WithCancelCause(ctx)
	p.cmd = exec.CommandContext(p.ctx, "ffmpeg", c.Arguments...)
	p.cmd.Env = append(p.cmd.Environ(), "AV_LOG_FORCE_NOCOLOR=1")
	p.cmd.Stdin, p.cmd.Stderr, p.cmd.WaitDelay = c.Input, c.Log, time.Second
	if c.File != nil {
		p.cmd.ExtraFiles = []*os.File{c.File}
	}
	p.cmd.SysProcAttr = endsWithUs()
	if p.output, err = p.cmd.StdoutPipe(); err == nil {
		err = unprivileged.Start(p.cmd)
	}
	if err != nil {
		started()
		p.cancel(nil)
		return nil, cmp.Or[error](ctx.Err(), InterruptedError{reason: "ffmpeg did not start: " + reason(err)})
	}
	lowerPriority(p.cmd.Process.Pid)
	capMemory(p.cmd.Process.Pid)
	context.AfterFunc(p.ctx, func() { p.output.Close() }) // even if something else holds the pipe open
	p.overdue = time.AfterFunc(c.Limit, func() {
		p.cancel(InterruptedError{reason: fmt.Sprintf("ffmpeg did not convert it within %v", c.Limit), overdue: true})
	})
	p.overdue.Stop()
	p.wait = sync.OnceValue(p.finish)
	return p, nil
}

// reason leaves out the program's path.
func reason(err error) string {
	if pathErr, ok := errors.AsType[*os.PathError](err); ok {
		return pathErr.Err.Error()
	}
	return err.Error()
}

// timed counts the time until its result is called.
func (p *Process) timed() (done func()) {
	start := time.Now()
	p.overdue.Reset(p.left)
	return func() {
		p.started()
		p.overdue.Stop()
		p.left -= time.Since(start)
	}
}

func (p *Process) Read(b []byte) (int, error) {
	defer p.timed()()
	return p.output.Read(b)
}

// Wait reads no further. It returns nil, an *exec.ExitError if ffmpeg gave up, an InterruptedError,
// or the error of the context.
func (p *Process) Wait() error { return p.wait() }

func (p *Process) finish() error {
	defer p.cancel(nil)
	defer p.timed()()
	p.output.Close()
	err := p.cmd.Wait()
	if p.ctx.Err() != nil {
		return context.Cause(p.ctx)
	}
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && (!exit.Exited() || exit.ExitCode() == signalledStatus) {
		return InterruptedError{reason: "ffmpeg was stopped by a signal"}
	}
	return err
}

// Kill ends it, if it has not ended. It must not overlap a Read.
func (p *Process) Kill() {
	p.cancel(nil)
	_ = p.wait() // reported already, or killed on purpose
}
