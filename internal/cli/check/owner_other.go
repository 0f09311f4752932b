//go:build !unix

package check

func checkOwner(string) error { return nil }
