// Package testenv finds the outside programs that some tests need, writes their files, and keeps their output.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Program returns the path of an installed program, or ends the test as Missing does.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	// Debian keeps daemons in /usr/sbin, which only root has on its PATH.
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(tb, name)
	return ""
}

// Missing skips the test for want of what, or fails it when CI=true.
func Missing(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatalf("%s is not installed, and CI must run every test", what)
	}
	tb.Skipf("%s is not installed", what)
}
