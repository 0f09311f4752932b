// Package scratch makes temporary files. On Linux they leave nothing behind, even if the process is killed.
package scratch

import "os"

// InheritedName is the name of a File that has none in the file system. A child that is given it
// as its first extra file can open it by that.
const InheritedName = "/dev/fd/3"

// File is an empty file, open for reading and writing.
type File struct{ *os.File }

// Close also removes the file.
func (f File) Close() error {
	err := f.File.Close()
	if f.Name() != InheritedName {
		_ = os.Remove(f.Name()) // it is in the folder for temporary files
	}
	return err
}

// newNamed is the last resort: only Close removes its file.
func newNamed() (File, error) {
	file, err := os.CreateTemp("", "mrf-")
	return File{file}, err
}
