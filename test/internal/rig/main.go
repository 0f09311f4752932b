// Package rig runs the built server beside real SIP tools, on loopback. Whatever
// it starts ends with the test that started it.
package rig

import (
	"context"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

var buildDir string

// Main is the TestMain of a package that starts servers.
func Main(m *testing.M) {
	// These tests wait for audio in real time and need little CPU, so more
	// can run at once than there are cores. The command line still wins.
	err := flag.Set("test.parallel", "8")
	if err == nil {
		buildDir, err = os.MkdirTemp("", "mrf-rig-")
	}
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(buildDir) }()
	m.Run()
}

// Binary returns the path of the mrf command, which is built once.
func Binary(tb testing.TB) string {
	tb.Helper()
	if buildDir == "" {
		tb.Fatal("TestMain must call rig.Main")
	}
	path, err := build()
	if err != nil {
		tb.Fatal(err)
	}
	return path
}

var build = sync.OnceValues(func() (string, error) {
	ctx := context.Background()
	out, err := exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}").Output()
	if err != nil {
		return "", fmt.Errorf("find the module: %w", err)
	}
	root := strings.TrimSpace(string(out))
	visitSources(root)

	cmd := exec.CommandContext(ctx, "go", "build", "-buildvcs=false", "-o", buildDir, "./cmd/mrf")
	cmd.Dir = root
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build mrf: %w\n%s", err, out)
	}
	return exec.LookPath(filepath.Join(buildDir, "mrf"))
})

// visitSources opens every folder of the module. go test sees only what the test
// process itself opens, and would otherwise reuse a result after the server has
// changed.
func visitSources(root string) {
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != root && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return nil
	})
}
