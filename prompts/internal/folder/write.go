package folder

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

const (
	draftPrefix = ".upload-" // hidden from List
	// A draft that has not changed for this long was left by a crash.
	staleAfter = time.Hour

	maxDepth      = 8
	maxNameLength = 255
)

// CheckName says why a file may not be written at a slash-separated path, or returns nil.
func CheckName(file string) error {
	parts := strings.Split(file, "/")
	switch {
	case !utf8.ValidString(file) || strings.ContainsFunc(file, unicode.IsControl) || strings.ContainsAny(file, `\:`):
		return errors.New("it must be UTF-8 with no control character, backslash or colon")
	case !fs.ValidPath(file) || !filepath.IsLocal(file):
		return errors.New("it is not a path inside the prompt folder")
	case len(parts) > maxDepth || len(file) > maxNameLength:
		return fmt.Errorf("it has more than %d parts or %d bytes", maxDepth, maxNameLength)
	}
	for _, part := range parts {
		if hidden(part) {
			return fmt.Errorf("%q would be ignored as a hidden or temporary file", part)
		}
	}
	return nil
}

// ErrObstructed means that something else is at a file's path, or that a link leads it astray.
var ErrObstructed = errors.New("the path cannot be used")

// Draft is a file that is being written under a hidden name.
type Draft struct {
	root       *os.Root
	temp, path string
	written    File
}

// NewDraft begins the file at a path that has passed CheckName. The caller must Close it.
func NewDraft(dir, file string) (*Draft, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	parent, err := nearestFolder(root, file)
	if err != nil {
		root.Close()
		return nil, err
	}
	sweep(root, parent)
	return &Draft{root: root, path: file, temp: path.Join(parent, draftPrefix+rand.Text()+path.Ext(file))}, nil
}

// nearestFolder finds the deepest folder that exists on the way to a file. A rename from
// there stays in one file system, and a refused file has made no folders.
func nearestFolder(root *os.Root, file string) (string, error) {
	if info, err := root.Lstat(file); err == nil && info.IsDir() {
		return "", fmt.Errorf("%w: it is a folder", ErrObstructed)
	}
	for parent := path.Dir(file); parent != "."; parent = path.Dir(parent) {
		switch info, err := root.Stat(parent); {
		case errors.Is(err, fs.ErrNotExist):
		case errors.Is(err, fs.ErrPermission):
			return "", err
		case err != nil:
			return "", fmt.Errorf("%w: %s: %s", ErrObstructed, parent, Reason(err))
		case !info.IsDir():
			return "", fmt.Errorf("%w: %s is not a folder", ErrObstructed, parent)
		default:
			return parent, nil
		}
	}
	return ".", nil
}

func sweep(root *os.Root, parent string) {
	entries, _ := fs.ReadDir(root.FS(), parent) // what is missed goes at the next upload
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), draftPrefix) {
			continue
		}
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > staleAfter {
			_ = root.Remove(path.Join(parent, entry.Name()))
		}
	}
}

// Write puts all of content on the disk, and returns it as the file that it would become.
func (d *Draft) Write(content io.Reader) (File, error) {
	f, err := d.root.OpenFile(d.temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return File{}, err
	}
	if _, err = io.Copy(f, content); err == nil {
		err = f.Sync()
	}
	if closed := f.Close(); err == nil {
		err = closed
	}
	if err != nil {
		return File{}, err
	}
	d.written = File{Path: d.path, location: f.Name(), finished: true}
	d.written.info, err = d.root.Lstat(d.temp)
	return d.written, err
}

// Commit gives the file its name in one step. A link of that name is replaced, not followed.
func (d *Draft) Commit() error {
	if err := d.root.MkdirAll(path.Dir(d.path), 0o755); err != nil {
		return err
	}
	if err := d.root.Rename(d.temp, d.path); err != nil {
		return err
	}
	for parent := d.path; parent != path.Dir(d.temp); {
		parent = path.Dir(parent)
		syncFolder(d.root, parent)
	}
	return nil
}

// Became reports whether a listed file is the one that was committed.
func (d *Draft) Became(f File) bool {
	return os.SameFile(d.written.info, f.info) && d.written.Size() == f.Size() && d.written.ModTime().Equal(f.ModTime())
}

// Close removes the file unless it was committed.
func (d *Draft) Close() {
	_ = d.root.Remove(d.temp) // or else a later sweep does
	d.root.Close()
}

// Remove deletes a file, or a link but not its target.
func Remove(dir, file string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	if err := root.Remove(file); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	syncFolder(root, path.Dir(file))
	return nil
}

// syncFolder makes a change of names outlast a power cut, where the system can.
func syncFolder(root *os.Root, name string) {
	if f, err := root.Open(name); err == nil {
		_ = f.Sync()
		f.Close()
	}
}
