//go:build !linux

package serve

// isBeingWritten cannot tell here.
func isBeingWritten(string) bool { return false }
