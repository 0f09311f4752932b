package source

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/prompts/internal/cache"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/encode"
)

// Announcement is the longest file that gets a copy however full the cache is.
const Announcement = 20 * time.Second

// keepCopy lets the version be encoded after its file has changed. An announcement's copy is safest in
// memory. A song's goes only into a cache that is half empty, as encoded audio matters more.
func (r *Reader) keepCopy(ctx context.Context, f *File, file *opened, isSong bool) {
	sum, content := f.known()
	switch {
	case content != nil:
	case !isSong && r.copyToMemory(f, file):
	case r.Disk.Touch(sum):
	case isSong && r.Disk.IsWritable() && !r.Disk.IsHalfEmpty(f.Size()):
	default:
		if err := r.Disk.PutCopy(ctx, sum, file, f.Size()); err != nil && isSong {
			r.copyToMemory(f, file)
		}
	}
}

func (r *Reader) copyToMemory(f *File, file *opened) (done bool) {
	content := r.Copies.Make(f.Size())
	if content == nil {
		return false
	}
	if _, err := io.ReadFull(io.NewSectionReader(file, 0, f.Size()), content); errors.Join(err, file.check()) != nil {
		return false
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.content = content
	return true
}

// lastResorts are the usual encodings, the best first, from which a version with no copy is decoded again.
var lastResorts = []encode.Target{
	{Codec: codec.G722}, {Codec: codec.PCMA}, {Codec: codec.PCMU},
	{Codec: codec.AMRWB, Mode: 8}, {Codec: codec.AMRWB, Mode: 2}, {Codec: codec.AMR, Mode: 7}, {Codec: codec.G729},
}

// Outlasts reports whether something is kept of the version, to play it without its file.
func (r *Reader) Outlasts(f *File) bool {
	sum, content := f.known()
	return content != nil || r.Disk.Touch(sum) ||
		slices.ContainsFunc(lastResorts, func(t encode.Target) bool { return r.Disk.Touch(r.SoundOf(f).In(t)) })
}

// openRemains returns nil if the cache has none of lastResorts.
func (r *Reader) openRemains(f *File) *decode.Audio {
	for _, target := range lastResorts {
		d := codec.Of(target.Codec)
		if d.CheckLive() != nil {
			continue
		}
		if entry, err := r.Disk.Get(r.SoundOf(f).In(target)); err == nil {
			return decodeEntry(entry, d)
		}
	}
	return nil
}

func decodeEntry(entry *cache.Entry, d *codec.Descriptor) *decode.Audio {
	return decode.Stream(d.SampleRate, entry.Close, func(yield func([]float32, error) bool) {
		decoder := d.NewDecoder()
		defer decoder.Close()
		var (
			pcm     []int16
			samples []float32
		)
		for i := range entry.Len() {
			frames, err := entry.Page(i)
			if err != nil {
				yield(nil, err)
				return
			}
			for len(frames) > 0 { // in steps, so that the pacers get their turns
				size := d.Offset(frames, 40*time.Millisecond)
				pcm, samples, frames = decoder.Decode(pcm[:0], frames[:size]), samples[:0], frames[size:]
				for _, sample := range pcm {
					samples = append(samples, float32(sample)/-math.MinInt16)
				}
				if !yield(samples, nil) {
					return
				}
			}
		}
	})
}
