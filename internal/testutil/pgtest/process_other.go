//go:build !linux

package pgtest

import "syscall"

// Start skips the test before any of these is needed.

func unprivileged() *syscall.SysProcAttr { return nil }
func giveAway(string) error              { return nil }
func freeze(int)                         {}
func thaw(int)                           {}
