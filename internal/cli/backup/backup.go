// Package backup copies the store to a file, and back.
package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/cli/interrupt"
	"github.com/ims-mrf/mrf/internal/cli/owner"
	"github.com/ims-mrf/mrf/mrf"
)

// standard names the standard output or input in place of a file.
const standard = "-"

// Save writes a new file, which appears only once it is whole, and says to log what it holds.
func Save(state config.State, path string, log io.Writer) error {
	if err := checkOwner(state); err != nil {
		return err
	}
	ctx, stop := interrupt.Context()
	defer stop()
	var summary string
	write := func(w io.Writer) (err error) {
		summary, err = mrf.Backup(ctx, state, w)
		return err
	}
	var err error
	if path == standard {
		err = write(os.Stdout)
	} else {
		err = writeNew(path, write)
	}
	if err == nil {
		fmt.Fprintf(log, "The store is backed up (%s).\n", summary)
	}
	return err
}

func writeNew(path string, write func(io.Writer) error) error {
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return cmp.Or(err, fmt.Errorf("%s exists, and a backup replaces nothing: give a new name", path))
	}
	file, err := os.CreateTemp(filepath.Dir(path), ".mrf-backup-")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	defer func() { _ = os.Remove(file.Name()) }() // it is gone after the rename
	if err := errors.Join(write(file), file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

// Restore says to log what the store now holds.
func Restore(state config.State, path string, log io.Writer) (err error) {
	if err := checkOwner(state); err != nil {
		return err
	}
	file := os.Stdin
	if path != standard {
		if file, err = os.Open(path); err != nil {
			return err
		}
	}
	defer file.Close()
	ctx, stop := interrupt.Context()
	defer stop()
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends a wait for the standard input
	summary, err := mrf.Restore(ctx, state, file)
	if err == nil {
		fmt.Fprintf(log, "The store is restored (%s).\n", summary)
	}
	return err
}

func checkOwner(state config.State) error {
	if state.Database != "" {
		return nil
	}
	return owner.Check(state.Dir)
}
