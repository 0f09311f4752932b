//go:build !linux

package scratch

// New makes a file in the folder for temporary files.
func New() (File, error) { return newNamed() }
