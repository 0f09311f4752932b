package cache

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"math"
	"os"

	"github.com/ims-mrf/mrf/internal/chore"
)

var errOtherContent = errors.New("its content does not have the hash that names it")

// Sum returns the key of a file's copy, which is the hash of its content.
func Sum(ctx context.Context, file io.ReaderAt) (Key, error) {
	return copyAndSum(ctx, io.Discard, file)
}

func copyAndSum(ctx context.Context, to io.Writer, from io.ReaderAt) (Key, error) {
	var pace chore.Pace
	hash, block := sha256.New(), make([]byte, 64<<10)
	source := io.NewSectionReader(from, 0, math.MaxInt64)
	for {
		n, err := source.Read(block)
		hash.Write(block[:n])
		if _, err := to.Write(block[:n]); err != nil {
			return Key{}, err
		}
		if errors.Is(err, io.EOF) {
			return Key(hash.Sum(nil)), nil
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return Key{}, err
		}
		pace.Yield()
	}
}

// PutCopy writes a copy of a file that has that size and Sum.
func (d *Dir) PutCopy(ctx context.Context, sum Key, file io.ReaderAt, size int64) error {
	return d.write(sum, size, func(to io.Writer) error {
		written, err := copyAndSum(ctx, to, file)
		if err == nil && written != sum {
			err = errOtherContent
		}
		return err
	})
}

// OpenCopy checks a copy before it returns it. Its error may be fs.ErrNotExist or ErrDamaged.
func (d *Dir) OpenCopy(ctx context.Context, sum Key) (*os.File, error) {
	file, _, err := d.open(sum)
	if err != nil {
		return nil, err
	}
	found, err := Sum(ctx, file)
	if err == nil && found != sum {
		err = d.discard(sum, errOtherContent)
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}
