package testenv

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

// WriteFile makes a file, and the folders on the way to it, and returns its path. Forks wait
// meanwhile: a child would hold the file open for writing until its exec, so that the server
// would put off reading it, and the system would not run it.
func WriteFile(tb testing.TB, dir, name string, content []byte) string {
	tb.Helper()
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	path := filepath.Join(dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		tb.Fatal(err)
	}
	if err := os.WriteFile(path, content, 0o700); err != nil { // it may stand in for a program
		tb.Fatal(err)
	}
	return path
}
