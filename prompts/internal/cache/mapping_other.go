//go:build !linux

package cache

import "os"

// mapFile leaves the file open: only Linux can fill a mapping without a page fault.
func mapFile(file *os.File, _ int64) content { return file }
