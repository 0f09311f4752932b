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
	download *decode.Format

	mu      sync.Mutex
	sum     cache.Key // of the content; zero until that has been read
	content []byte    // a copy, unless the cache has one or there is no room
}

// InFolder is a file as it was listed.
func InFolder(listed folder.File) *File { return &File{listed: listed} }

// Downloaded is a file that exists only in memory.
func Downloaded(content []byte, format decode.Format) *File {
	return &File{content: content, download: &format}
}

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
		return *f.download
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
	io.Closer
	// check fails if what has been read may be of another version.
	check func() error
}

func (o *opened) Close() error { return o.Closer.Close() }

func unchanging() error { return nil }

// openOriginal fails with folder.ErrChanged if the folder no longer has this version.
func (f *File) openOriginal() (*opened, error) {
	if f.download != nil {
		return openBytes(f.content)
	}
	file, err := f.listed.Open()
	if err != nil {
		return nil, err
	}
	return &opened{file, file, func() error {
		if !f.listed.IsIntact(file) {
			return folder.ErrChanged
		}
		return nil
	}}, nil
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
	return &opened{file, file, unchanging}, err
}

func openBytes(content []byte) (*opened, error) {
	file, err := scratch.New()
	if err != nil {
		return nil, err
	}
	if _, err := file.Write(content); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &opened{file.File, file, unchanging}, nil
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
