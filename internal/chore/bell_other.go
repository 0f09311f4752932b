//go:build !linux

package chore

type bell struct{}

func idleBell() bell { return bell{} }

func (bell) await() (waited bool) { return false }
