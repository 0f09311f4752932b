//go:build !unix

package amr

func lowerPriority(int) {}
