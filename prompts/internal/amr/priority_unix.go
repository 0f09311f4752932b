//go:build unix

package amr

import "golang.org/x/sys/unix"

// lowerPriority leaves the processor to the calls. If it fails, the encoding is no worse.
func lowerPriority(pid int) { _ = unix.Setpriority(unix.PRIO_PROCESS, pid, 10) }
