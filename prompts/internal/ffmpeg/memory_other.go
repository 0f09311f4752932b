//go:build !linux

package ffmpeg

func capMemory(int) {}
