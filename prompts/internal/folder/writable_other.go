//go:build !unix

package folder

// Writable reports true, as only an attempt would tell here.
func Writable(string) bool { return true }
