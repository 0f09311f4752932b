package check

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ims-mrf/mrf/config"
)

// checkRecords finds a path at which no user could open a file. It creates nothing.
func checkRecords(records config.Records) error {
	if records.File == "" {
		return nil
	}
	info, err := os.Stat(records.File)
	switch {
	case err == nil && info.IsDir():
		return fmt.Errorf("records.file: got the folder %q, expected a file", records.File)
	case errors.Is(err, fs.ErrNotExist):
		_, err = os.Stat(filepath.Dir(records.File))
	}
	if err != nil && !errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("records.file: got %q, expected a file in a folder that exists: %w", records.File, errors.Unwrap(err))
	}
	return nil
}

func recordsWarnings(records config.Records) []string {
	if records.File == "" {
		return nil
	}
	err := checkWritable(records.File)
	if errors.Is(err, fs.ErrNotExist) {
		err = checkWritable(filepath.Dir(records.File))
	}
	if err != nil {
		return []string{fmt.Sprintf("records.file: this user cannot write %s: %v", records.File, err)}
	}
	return nil
}
