package records

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// CheckPath returns the error that Open would. It does not make the file, which would then belong
// to whoever ran the check.
func CheckPath(path string) error {
	if path == "" {
		return nil
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if err := checkFolderOf(path); err != nil {
			return fmt.Errorf("records.file: got %q, expected a file in a folder that exists, and that this user may write: %w", path, errors.Unwrap(err))
		}
		return nil
	case err != nil:
	case info.IsDir():
		return fmt.Errorf("records.file: got the folder %q, expected a file", path)
	case info.Mode()&fs.ModeNamedPipe != 0: // its reader would take our closing for the end
		err = checkAccess(path)
	default:
		var opened *os.File
		if opened, err = os.OpenFile(path, openFlags, 0); err == nil {
			opened.Close()
		}
	}
	if err != nil {
		return fmt.Errorf("records.file: %w", err)
	}
	return nil
}

// checkFolderOf makes and removes a file where one that is absent would be made: at the end of
// any symbolic links. Paths are not cleaned, since "missing/../x" cannot be opened.
func checkFolderOf(path string) error {
	folder, _ := filepath.Split(path)
	if target, err := os.Readlink(path); err == nil { // Stat has ruled out a circle
		if !filepath.IsAbs(target) {
			target = folder + target
		}
		return checkFolderOf(target)
	}
	probe, err := os.CreateTemp(folder+".", ".mrf-check-")
	if err != nil {
		return err
	}
	probe.Close()
	return os.Remove(probe.Name())
}
