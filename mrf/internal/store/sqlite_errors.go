package store

import (
	"errors"
	"io/fs"
	"slices"

	"github.com/ncruces/go-sqlite3"
)

// IsUnwritable reports whether SQLite could not be opened for want of permission or room, and not for what its files hold.
func IsUnwritable(err error) bool {
	_, isOfTheSystem := errors.AsType[*fs.PathError](err)
	return isOfTheSystem || slices.ContainsFunc([]error{sqlite3.READONLY, sqlite3.CANTOPEN, sqlite3.FULL, sqlite3.IOERR},
		func(code error) bool { return errors.Is(err, code) })
}

func isDamaged(err error) bool {
	return errors.Is(err, sqlite3.CORRUPT) || errors.Is(err, sqlite3.NOTADB)
}
