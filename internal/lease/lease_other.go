//go:build !linux

package lease

import "os"

// HasWriter cannot tell here.
func HasWriter(*os.File) bool { return false }
