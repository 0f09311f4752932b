package prompts

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"syscall"

	"golang.org/x/text/unicode/norm"

	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/folder"
	"github.com/ims-mrf/mrf/prompts/internal/source"
)

// editError has a kind for programs, and for people a text without the server's paths.
type editError struct {
	kind error
	text string
}

func (e editError) Error() string { return e.text }
func (e editError) Unwrap() error { return e.kind }

var errNoFolder = editError{fs.ErrPermission, "there is no prompt folder"}

func folderError(err error) error {
	switch {
	case errors.Is(err, folder.ErrObstructed):
		return editError{fs.ErrInvalid, err.Error()}
	case errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS):
		return editError{fs.ErrPermission, "the prompt folder is read-only"}
	}
	return editError{err, folder.Reason(err)}
}

// Writable reports whether there is a folder that [Library.Put] may write to.
func (l *Library) Writable() bool { return l.dir != "" && folder.Writable(l.dir) }

// Put writes a file at a path under the folder, such as "sales/closed.wav", in place of all
// files of that prompt. It returns once Find gives the new version, which takes a running
// Watch. Content that does not load changes nothing. The caller limits its size.
//
// The error wraps [fs.ErrInvalid] for a bad path, [fs.ErrPermission] for a missing or read-only
// folder, [ErrUnavailable] for content that is refused, or else what reading or writing gave.
func (l *Library) Put(ctx context.Context, file string, content io.Reader) (p *Prompt, replaced bool, err error) {
	file = norm.NFC.String(file)
	if err := folder.CheckName(file); err != nil {
		return nil, false, editError{fs.ErrInvalid, "bad file name: " + err.Error()}
	}
	if !decode.HasAudioExtension(file) {
		return nil, false, editError{fs.ErrInvalid, "bad file name: it needs an audio extension, such as .wav"}
	}
	if l.store == nil {
		return nil, false, errNoFolder
	}
	draft, err := folder.NewDraft(l.dir, file)
	if err != nil {
		return nil, false, folderError(err)
	}
	defer draft.Close()
	written, err := draft.Write(content)
	if err != nil {
		return nil, false, folderError(err)
	}
	r, err := l.shared.examine(ctx, file, source.InFolder(written), source.Effort{})
	if ctx.Err() != nil {
		return nil, false, ctx.Err()
	}
	if err != nil {
		return nil, false, editError{ErrUnavailable, folder.Reason(err)}
	}
	err = l.edit(ctx, func(s *store) (err error) {
		replaced = len(s.byName[promptName(file)]) > 0
		r, err = s.install(draft, r)
		return err
	})
	if err != nil {
		return nil, false, err
	}
	return merge([]*recording{r}), replaced, nil
}

// Remove deletes one refused file by its path, or else all files of the prompt that has the name
// or a file of that path. Like Put it takes a running Watch. The error wraps [ErrNotFound],
// [fs.ErrPermission] for a built-in or a read-only folder, or else what the file system gave.
func (l *Library) Remove(ctx context.Context, name string) error {
	name = norm.NFC.String(name)
	absent := fmt.Errorf("%w: no prompt or refused file is named %.80q", ErrNotFound, name)
	if l.builtins[name] != nil || l.fragment(name) != nil {
		absent = editError{fs.ErrPermission, "a built-in prompt cannot be removed"}
	}
	if l.store == nil {
		return absent
	}
	return l.edit(ctx, func(s *store) error {
		paths := s.filesOf(name)
		plays := func(f *entry) bool { return f.loaded != nil && norm.NFC.String(f.Path) == name }
		if len(paths) == 0 && slices.ContainsFunc(s.byName[promptName(name)], plays) {
			paths = s.filesOf(promptName(name))
		}
		for _, refused := range l.Refused() {
			if norm.NFC.String(refused.File) == name {
				paths = []string{refused.File}
			}
		}
		if len(paths) == 0 {
			return absent
		}
		return s.unlink(paths)
	})
}

// edit runs a change in Watch, which owns the store, and publishes the result.
func (l *Library) edit(ctx context.Context, change func(*store) error) error {
	done := make(chan error, 1)
	select {
	case l.edits <- func() {
		err := change(l.store)
		l.store.publish()
		done <- err
	}:
		return <-done
	case <-ctx.Done():
		return ctx.Err()
	}
}

// filesOf returns the paths of a prompt's files, whether they play or not.
func (s *store) filesOf(name string) (paths []string) {
	for _, f := range s.byName[name] {
		paths = append(paths, f.Path)
	}
	return paths
}

// install makes the draft, which was examined as r, the only file of its prompt.
func (s *store) install(draft *folder.Draft, r *recording) (installed *recording, err error) {
	name := promptName(r.path)
	// Past this limit the whole folder would be refused. Uploads leave a tenth for other entries.
	if len(s.byName[name]) == 0 && len(s.files)+len(s.folders) >= s.maxEntries/10*9 {
		return nil, editError{ErrUnavailable, fmt.Sprintf("the folder is near its limit of %d files and folders", s.maxEntries)}
	}
	if err := draft.Commit(); err != nil {
		return nil, folderError(err)
	}
	if _, err := s.scan(); err != nil {
		return nil, fmt.Errorf("the file is written, but the folder cannot be read: %w", err)
	}
	// The path does not tell which is the new file where the file system ignores case.
	var others []string
	for _, f := range s.byName[name] {
		if f.state == missing || !draft.Became(f.File) {
			others = append(others, f.Path)
			continue
		}
		f.source = r.file.MovedTo(f.File)
		installed = s.newRecording(f.Path, f.source, r.facts)
		s.accept(f, installed)
	}
	if installed == nil {
		return nil, errors.New("another program changed the file just as it was written")
	}
	return installed, s.unlink(others)
}

// unlink deletes files, and forgets them without waiting for them to settle.
func (s *store) unlink(paths []string) error {
	for _, path := range paths {
		if err := folder.Remove(s.dir, path); err != nil {
			return folderError(err)
		}
		delete(s.problems, path)
		s.touch(path)
		if f := s.files[path]; f != nil {
			s.remove(f)
		}
	}
	return nil
}
