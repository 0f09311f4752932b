//go:build !amd64 && !arm64

package pacer

import "unsafe"

func prefetch(unsafe.Pointer) {}
