// Package wait lets a test wait for a condition that nothing signals.
package wait

import (
	"testing"
	"time"
)

// Patience is long enough for a loaded machine. Only a test that fails reaches it.
const Patience = 2 * time.Minute

// Until ends the test unless the condition, which what describes, comes to hold within Patience.
func Until(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	if !Poll(10*time.Millisecond, Patience, holds) {
		tb.Fatalf("waited %v in vain: %s", Patience, what)
	}
}

// Poll checks a condition at once and then at each interval, and reports whether it held within
// the limit. It suits a goroutine that may not end the test, and a condition that is dear to check.
func Poll(interval, limit time.Duration, holds func() bool) bool {
	for deadline := time.Now().Add(limit); !holds(); time.Sleep(interval) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}
