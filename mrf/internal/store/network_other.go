//go:build !linux

package store

func isOnNetwork(string) bool { return false }
