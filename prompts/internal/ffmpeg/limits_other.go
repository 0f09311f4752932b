//go:build !linux

package ffmpeg

import "syscall"

func endsWithUs() *syscall.SysProcAttr { return nil }

func capMemory(int) {}
