//go:build !linux

package decode

// capMemory does nothing, as only Linux can limit another process.
func capMemory(int) {}
