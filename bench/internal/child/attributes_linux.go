package child

import "syscall"

// attributes keep Ctrl-C from the server until its calls are hung up, and end it if we are killed.
func attributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
