//go:build unix

package check

import (
	"fmt"
	"os"
	"path/filepath"
	"syscall"
)

// checkOwner keeps root from filling another user's folder with files that its server could not read.
func checkOwner(cache string) error {
	state := filepath.Dir(cache)
	if info, err := os.Stat(state); err == nil && os.Geteuid() == 0 {
		if stat, ok := info.Sys().(*syscall.Stat_t); ok && stat.Uid != 0 {
			return fmt.Errorf("%s belongs to user %d, who could not use what root puts there: run this as that user, with sudo -u", state, stat.Uid)
		}
	}
	return nil
}
