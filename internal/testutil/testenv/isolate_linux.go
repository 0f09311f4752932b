package testenv

import (
	"os"
	"syscall"
	"testing"

	"github.com/ims-mrf/mrf/internal/netns"
)

// isolatedIn is the variable in which Isolate names the namespace that it made.
const isolatedIn = "MRFTEST_ISOLATED_IN"

func namespaceName() string {
	name, _ := os.Readlink("/proc/thread-self/ns/net")
	return name
}

func isIsolated() bool {
	return os.Getenv(isolatedIn) != "" && os.Getenv(isolatedIn) == namespaceName()
}

// Isolate starts the test binary again in a network namespace of its own, if it may. Call it from
// TestMain, for code whose goroutines must all be in the namespace whose links a test changes.
func Isolate() {
	program, err := os.Executable()
	if err != nil || os.Getenv(isolatedIn) != "" {
		return
	}
	if n, err := netns.New(); err == nil {
		defer n.Close()
		_ = n.Do(func() error {
			return syscall.Exec(program, os.Args, append(os.Environ(), isolatedIn+"="+namespaceName()))
		}) // Home then tells
	}
}

// Home returns the namespace that Isolate made, or ends the test as Missing does.
func Home(tb testing.TB) *netns.Namespace {
	tb.Helper()
	if !isIsolated() {
		Missing(tb, "support for namespaces, which needs root,")
	}
	n, err := netns.Here()
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(n.Close)
	return n
}
