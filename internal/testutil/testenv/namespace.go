package testenv

import (
	"errors"
	"fmt"
	"runtime"
	"testing"

	"github.com/ims-mrf/mrf/internal/netns"
)

// Namespace makes a network namespace that lasts as long as the test. Without root it ends the test as Missing does.
func Namespace(tb testing.TB) *netns.Namespace {
	tb.Helper()
	if runtime.GOOS != "linux" {
		tb.Skip("only Linux has network namespaces")
	}
	n, err := netns.New()
	if errors.Is(err, netns.ErrUnavailable) {
		Missing(tb, fmt.Sprintf("support for namespaces (%v)", err))
	} else if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(n.Close)
	return n
}
