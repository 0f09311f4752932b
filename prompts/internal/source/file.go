// Package source examines audio files, and keeps each version readable after its file has changed.
package source

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"sync"

	"github.com/ims-mrf/mrf/prompts/internal/cache"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/folder"
	"github.com/ims-mrf/mrf/prompts/internal/scratch"
)

// File is one version of an audio file. Its methods may be called concurrently.
type File struct {
	listed   folder.File // zero for a download
	download *Download

	mu      sync.Mutex
	sum     cache.Key // of the content; zero until that has been read
	content []byte    // a copy, unless the cache has one or there is no room
}

// InFolder is a file as it was listed.
func InFolder(listed folder.File) *File { return &File{listed: listed} }

// Download is what a web server said of a file.
type Download struct {
	Format decode.Format
	// Private keeps all that is made of it off the disk.
	Private bool
}

// Downloaded is a file that exists only in memory.
func Downloaded(content []byte, d Download) *File { return &File{content: content, download: &d} }

func (f *File) isPrivate() bool { return f.download != nil && f.download.Private }

// MovedTo returns the same content as another file of the folder.
func (f *File) MovedTo(listed folder.File) *File {
	sum, content := f.known()
	return &File{listed: listed, sum: sum, content: content}
}

// Size is in bytes.
func (f *File) Size() int64 {
	if f.download != nil {
		return int64(len(f.content))
	}
	return f.listed.Size()
}

func (f *File) format() decode.Format {
	if f.download != nil {
		return f.download.Format
	}
	return decode.FormatOf(f.listed.Path)
}

func (f *File) known() (sum cache.Key, content []byte) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.sum, f.content
}

func (f *File) setSum(sum cache.Key) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.sum = sum
}

// opened is a File that is being read.
type opened struct {
	*os.File
	closer io.Closer
	listed *folder.File // nil for a copy, which never changes
}

func (o *opened) Close() error { return o.closer.Close() }

// check fails if what has been read may be of another version.
func (o *opened) check() error {
	if o.listed != nil && !o.listed.IsIntact(o.File) {
		return folder.ErrChanged
	}
	return nil
}

// checkPath fails if a program that has opened it by its path may have got another version.
func (o *opened) checkPath() error {
	if o.listed != nil && !o.listed.IsCurrent() {
		return folder.ErrChanged
	}
	return nil
}

// openOriginal fails with folder.ErrChanged if the folder no longer has this version.
func (f *File) openOriginal() (*opened, error) {
	if f.download != nil {
		return openBytes(f.content)
	}
	return openListed(&f.listed)
}

func openListed(listed *folder.File) (*opened, error) {
	file, err := listed.Open()
	return &opened{file, file, listed}, err
}

// openEqual opens the file that has taken this version's place, if only its stamps differ.
func (f *File) openEqual(ctx context.Context) (*opened, error) {
	now, isSameContent, err := f.listed.Now()
	sum, _ := f.known()
	if err != nil || now.Size() != f.Size() || sum == (cache.Key{}) && !isSameContent {
		return nil, folder.ErrChanged
	}
	file, err := openListed(&now)
	if err != nil || sum == (cache.Key{}) {
		return file, err
	}
	found, err := cache.Sum(ctx, file)
	if err == nil && found != sum {
		err = folder.ErrChanged
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// openCopy fails with fs.ErrNotExist if there is none.
func (f *File) openCopy(ctx context.Context, disk *cache.Dir) (*opened, error) {
	sum, content := f.known()
	switch {
	case content != nil:
		return openBytes(content)
	case sum == cache.Key{}:
		return nil, fs.ErrNotExist
	}
	file, err := disk.OpenCopy(ctx, sum)
	return &opened{File: file, closer: file}, err
}

func openBytes(content []byte) (*opened, error) {
	file, err := scratch.New()
	if err != nil {
		return nil, err
	}
	if _, err := file.Write(content); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &opened{File: file.File, closer: file}, nil
}

// learnSum reads the whole file, unless its sum is known.
func (f *File) learnSum(ctx context.Context, file *opened) error {
	if sum, _ := f.known(); sum != (cache.Key{}) {
		return nil
	}
	sum, err := cache.Sum(ctx, file)
	if err = cmp.Or(file.check(), err); err == nil {
		f.setSum(sum)
	}
	return err
}
