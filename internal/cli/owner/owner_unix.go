//go:build unix

package owner

import (
	"fmt"
	"os"
	"syscall"
)

// Check refuses root a state folder that another user owns.
func Check(state string) error {
	if info, err := os.Stat(state); err == nil && os.Geteuid() == 0 {
		if stat, ok := info.Sys().(*syscall.Stat_t); ok && stat.Uid != 0 {
			return fmt.Errorf("%s belongs to user %d, who could not use what root puts there: run this as that user, with sudo -u", state, stat.Uid)
		}
	}
	return nil
}
