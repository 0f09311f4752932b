//go:build !unix

package check

// checkWritable cannot tell without writing.
func checkWritable(string) error { return nil }
