package rig

import (
	"os"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

// Gate returns a file that holds "0" until open reports true, and then "1". A scenario that
// polls it waits for an event, where a pause would be too short on a busy machine.
// open runs in a goroutine of its own.
func Gate(tb testing.TB, open func() bool) (path string) {
	tb.Helper()
	dir := tb.TempDir()
	// SIPp reads the file into a string that it does not end.
	path, opened := testenv.WriteFile(tb, dir, "gate", []byte("0\x00")), testenv.WriteFile(tb, dir, "opened", []byte("1\x00"))
	var watching sync.WaitGroup
	tb.Cleanup(watching.Wait)
	watching.Go(func() {
		for !open() {
			select {
			case <-tb.Context().Done():
				return
			case <-time.After(20 * time.Millisecond):
			}
		}
		if err := os.Rename(opened, path); err != nil {
			tb.Error(err)
		}
	})
	return path
}
