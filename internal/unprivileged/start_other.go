//go:build !linux

package unprivileged

import "os/exec"

func Start(cmd *exec.Cmd) error { return cmd.Start() }
