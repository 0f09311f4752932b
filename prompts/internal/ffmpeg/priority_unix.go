//go:build unix

package ffmpeg

import "syscall"

// niceness leaves ffmpeg a tenth of a busy core. With less, a call on a busy host would wait long for it.
const niceness = 10

func lowerPriority(pid int) { _ = syscall.Setpriority(syscall.PRIO_PROCESS, pid, niceness) } // it may be lower already
