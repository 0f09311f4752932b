//go:build !unix

package owner

func Check(string) error { return nil }
