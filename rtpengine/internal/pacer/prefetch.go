//go:build amd64 || arm64

package pacer

import "unsafe"

// prefetch starts to bring a stream's first HotSize bytes into the cache, and does not wait for them.
//
//go:noescape
func prefetch(stream unsafe.Pointer)
