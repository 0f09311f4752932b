package ffmpeg

import (
	"syscall"

	"golang.org/x/sys/unix"
)

// maxMemory is room for the index of two hours in any container, and for the stacks of ffmpeg's threads.
const maxMemory = 1 << 30

// capMemory keeps a file whose tables lie from taking the host's memory through ffmpeg.
// It fails only if the process has ended, or has a lower limit already.
func capMemory(pid int) {
	_ = unix.Prlimit(pid, unix.RLIMIT_DATA, &unix.Rlimit{Cur: maxMemory, Max: maxMemory}, nil)
}

// endsWithUs keeps one that hangs from outliving a server that is killed.
func endsWithUs() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
