//go:build !unix

package dscp

// Mark does nothing: Windows marks packets only by its own QoS policies.
func Mark(uintptr, bool, uint8) error { return nil }
