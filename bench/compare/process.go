package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/ims-mrf/mrf/bench/internal/testbed"
)

// build puts the program from a folder of the source in dir.
func build(ctx context.Context, dir, source string) error {
	out, err := exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}", "github.com/ims-mrf/mrf").Output()
	if err != nil {
		return fmt.Errorf("find the source, which must hold the current folder: %w", err)
	}
	cmd := exec.CommandContext(ctx, "go", "build", "-buildvcs=false", "-o", dir, ".")
	cmd.Dir = filepath.Join(strings.TrimSpace(string(out)), source)
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("build %s: %w\n%s", source, err, out)
	}
	return nil
}

// while starts cmd, calls use, and kills cmd. If cmd ends first, so does use's context.
func while(ctx context.Context, host testbed.Host, cmd *exec.Cmd, use func(context.Context) error) error {
	// Linux ends cmd with the thread that started it, so nobody else may have that one.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	cmd.Stderr = os.Stderr
	if err := host.Start(cmd); err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		_ = cmd.Wait() // the state says the same
		cancel(fmt.Errorf("ended early: %s", cmd.ProcessState))
	}()
	err := use(ctx)
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	_ = cmd.Process.Kill() // fails if it has ended
	<-ended
	return err
}
