package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
)

// backupFile is one SQLite file with every area, whichever database they came from. It is in a
// temporary folder, so that the operator's own copy can be a pipe, read-only or on any file system.
type backupFile struct{ sqlite }

func newBackupFile() (*backupFile, error) {
	dir, err := os.MkdirTemp("", "mrf-backup-")
	if err != nil {
		return nil, err
	}
	if dir, err = filepath.Abs(dir); err != nil {
		return nil, err
	}
	return &backupFile{sqlite{dir, func(*area) string { return "backup.db" }}}, nil
}

func (f *backupFile) remove() { _ = os.RemoveAll(f.dir) }

// create leaves the file out of WAL mode, which would write everything twice.
func (f *backupFile) create(context.Context) error {
	file, err := os.OpenFile(f.path(nil), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	return file.Close()
}

func (f *backupFile) send(w io.Writer) error {
	file, err := os.Open(f.path(nil))
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(w, file)
	return err
}

// receive checks the whole of a backup, and returns the areas that it has.
func (f *backupFile) receive(ctx context.Context, r io.Reader) (present []*area, err error) {
	file, err := os.OpenFile(f.path(nil), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	size, err := io.Copy(file, r)
	if err = errors.Join(err, file.Close()); err != nil {
		return nil, err
	}
	db, err := openFile(f.path(nil), url.Values{"mode": {"rw"}})
	if err != nil {
		return nil, err
	}
	defer db.Close()
	for _, a := range areas {
		if version, err := a.version(ctx, &sqliteDialect, db); err != nil {
			return nil, err
		} else if version > 0 {
			present = append(present, a)
		}
	}
	if present == nil {
		return nil, errors.New("it is empty")
	}
	var verdict string
	var wholeSize int64
	const check = `SELECT quick_check, page_count * page_size FROM pragma_quick_check, pragma_page_count, pragma_page_size`
	switch err := db.QueryRowContext(ctx, check).Scan(&verdict, &wholeSize); {
	case err != nil:
		return nil, err
	case size < wholeSize: // SQLite reads the rest of a page as zeros
		return nil, fmt.Errorf("it has only %d of its %d bytes", size, wholeSize)
	case verdict != "ok":
		return nil, fmt.Errorf("it is damaged: %q", verdict)
	}
	return present, nil
}
