package unprivileged

import (
	"os/exec"
	"runtime"

	"golang.org/x/sys/unix"
)

// Start is cmd.Start, but the program does not inherit the ambient capabilities that systemd grants.
func Start(cmd *exec.Cmd) error {
	runtime.LockOSThread() // each thread has its own, and the child gets those of this one
	defer runtime.UnlockOSThread()
	_ = unix.Prctl(unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0) // fails on a kernel that has none
	return cmd.Start()
}
