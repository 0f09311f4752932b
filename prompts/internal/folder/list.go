// Package folder lists, reads and watches the files of a prompt folder.
package folder

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"unicode/utf8"

	"github.com/ims-mrf/mrf/internal/chore"
)

// Listing is a folder at one moment. Its keys are slash-separated paths under the folder.
type Listing struct {
	Files map[string]File
	// Problems gives the reason for each entry that could not be listed.
	Problems map[string]string
	// Folders are the real folders that were read, by absolute path.
	Folders map[string]fs.FileInfo
}

// MayHold reports whether the file is listed, or is hidden by a problem.
func (l Listing) MayHold(file string) bool {
	if _, ok := l.Files[file]; ok {
		return true
	}
	for ; file != "."; file = path.Dir(file) {
		if l.Problems[file] != "" {
			return true
		}
	}
	return false
}

// List walks dir, following the symbolic links that stay inside it. It fails
// if dir cannot be read or holds more than maxEntries files and folders.
func List(dir string, maxEntries int) (Listing, error) {
	root, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return Listing{}, errors.New(Reason(err))
	}
	w := walker{root: root, room: maxEntries, Listing: Listing{
		Files: map[string]File{}, Problems: map[string]string{}, Folders: map[string]fs.FileInfo{},
	}}
	if err := w.visit("", root, nil); err != nil {
		return Listing{}, errors.New(Reason(err))
	}
	if w.room < 0 {
		return Listing{}, fmt.Errorf("it holds more than the limit of %d files and folders", maxEntries)
	}
	return w.Listing, nil
}

// WouldList reports whether List would come to a path, as far as the names show. dir is absolute.
func WouldList(dir, path string) bool {
	path, _ = filepath.Abs(path) // after an error, Rel fails
	inside, err := filepath.Rel(dir, path)
	return err == nil && filepath.IsLocal(inside) && (inside == "." || !slices.ContainsFunc(strings.Split(inside, string(filepath.Separator)), hidden))
}

type walker struct {
	Listing
	root string
	room int
	pace chore.Pace
}

// visit lists whatever is at location under the given name.
func (w *walker) visit(name, location string, ancestors []string) error {
	w.pace.Yield()
	info, err := os.Lstat(location)
	if err != nil {
		return err
	}
	switch {
	case info.Mode()&fs.ModeSymlink != 0:
		target, err := filepath.EvalSymlinks(location)
		if err != nil {
			return err
		}
		if inside, err := filepath.Rel(w.root, target); err != nil || !filepath.IsLocal(inside) {
			return errors.New("it is a link that leads out of the prompt folder")
		}
		return w.visit(name, target, ancestors)
	case info.IsDir():
		return w.visitFolder(name, location, info, ancestors)
	case name == "":
		return errors.New("it is not a folder")
	case !info.Mode().IsRegular():
		return errors.New("it is not a regular file")
	case !utf8.ValidString(name):
		return errors.New("its name is in an encoding such as Shift-JIS or Latin-1: rename it in UTF-8")
	case !ignoredFile(name):
		w.Files[name] = File{Path: name, location: location, info: info}
	}
	return nil
}

func (w *walker) visitFolder(name, location string, info fs.FileInfo, ancestors []string) error {
	if slices.Contains(ancestors, location) {
		return errors.New("it is a link to a folder that holds it")
	}
	entries, err := w.namesIn(location)
	if err != nil {
		return err
	}
	w.Folders[location] = info
	for _, entry := range entries {
		if w.room--; w.room < 0 {
			break
		}
		child := path.Join(name, entry)
		err := w.visit(child, filepath.Join(location, entry), append(ancestors, location))
		// A dangling link is a removed file: Kubernetes leaves one for a moment.
		if err != nil && !errors.Is(err, fs.ErrNotExist) && !ignoredFile(child) {
			w.Problems[child] = Reason(err)
		}
	}
	return nil
}

// namesIn is os.ReadDir in steps, without its sorting, and for no more names than may be listed.
func (w *walker) namesIn(location string) (all []string, err error) {
	const step = 256
	dir, err := os.OpenFile(location, os.O_RDONLY|syscall.O_NONBLOCK, 0) // it may have become a pipe
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	for len(all) <= w.room {
		names, err := dir.Readdirnames(step)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		all = append(all, slices.DeleteFunc(names, hidden)...)
		w.pace.Yield()
	}
	return all, nil
}

// hidden matches what systems and tools keep for themselves: among the dot
// files are ._*, rsync's temporary files and a ConfigMap's ..data.
func hidden(name string) bool {
	switch name {
	case "__MACOSX", "@eaDir", "lost+found", "Thumbs.db", "desktop.ini", "Icon\r", "$RECYCLE.BIN", "System Volume Information":
		return true
	}
	return name[0] == '.' || name[0] == '~' || strings.HasSuffix(name, "~") || name[0] == '#' && strings.HasSuffix(name, "#")
}

// ignoredFile matches unfinished downloads, back-ups and notes.
func ignoredFile(name string) bool {
	switch strings.ToLower(path.Ext(name)) {
	case ".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".download", ".swp",
		".bak", ".old", ".orig", ".dpkg-new", ".dpkg-tmp", ".dpkg-old", ".rpmnew", ".rpmsave",
		".txt", ".md", ".pdf", ".csv", ".json", ".xml", ".yaml", ".yml", ".jpg", ".png",
		".aup3", ".pkf", ".sfk", ".asd", ".reapeaks", // what audio editors save beside a file
		".identifier": // a.wav:Zone.Identifier, from Windows
		return true
	}
	return slices.Contains([]string{"README", "LICENSE", "COPYING", "CREDITS"}, path.Base(name))
}

// Reason words an error without the server's paths.
func Reason(err error) string {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err.Error()
	}
	if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		return linkErr.Err.Error()
	}
	return err.Error()
}
