package source

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/cache"
	"github.com/ims-mrf/mrf/prompts/internal/encode"
	"github.com/ims-mrf/mrf/prompts/internal/ffmpeg"
)

// racyTime is longer than a tick of the clock that stamps files. One that is younger could change
// again and keep its stamps.
const racyTime = 50 * time.Millisecond

// keyOf hashes a subject with all else that decides what comes of the file.
func (r *Reader) keyOf(f *File, kind, subject string) cache.Key {
	return sha256.Sum256(fmt.Appendf(nil, "%s %d %q %q %v", kind, encode.Version, subject, f.format(), r.Loudness))
}

// identityKey finds a file's facts without reading it. It is zero if that cannot be relied on.
func (r *Reader) identityKey(f *File) cache.Key {
	if f.download != nil || time.Since(f.listed.ModTime()).Abs() < racyTime {
		return cache.Key{}
	}
	return r.keyOf(f, "identity", f.listed.Identity())
}

// factsKey needs the file's sum.
func (r *Reader) factsKey(f *File) cache.Key {
	sum, _ := f.known()
	return r.keyOf(f, "facts", string(sum[:]))
}

// Sound stands for what a file sounds like. Equal files have the same, once they have been read.
type Sound cache.Key

// SoundOf does no I/O.
func (r *Reader) SoundOf(f *File) Sound {
	if sum, _ := f.known(); sum != (cache.Key{}) {
		return Sound(r.keyOf(f, "sound", string(sum[:])))
	}
	return Sound(r.keyOf(f, "unread", f.listed.Identity()))
}

// In returns the key of the sound's pages in a codec and mode.
func (s Sound) In(target encode.Target) cache.Key {
	var name [len(s) + 2]byte
	copy(name[:], s[:])
	name[len(s)], name[len(s)+1] = target.Codec, byte(target.Mode)
	return sha256.Sum256(name[:])
}

// record is an entry of one page, in JSON.
type record struct {
	Sum   []byte
	Facts Facts
}

// recall also learns the file's sum. It passes over facts that would not hold here and now.
func (r *Reader) recall(f *File, key cache.Key) (_ Facts, known bool) {
	if key == (cache.Key{}) {
		return Facts{}, false
	}
	entry, err := r.Disk.Get(key)
	if err != nil {
		return Facts{}, false
	}
	defer entry.Close()
	var rec record
	if page, err := entry.Page(0); err != nil || json.Unmarshal(page, &rec) != nil || len(rec.Sum) != len(key) ||
		rec.Facts.Duration > r.MaxLength || rec.Facts.NeedsFFmpeg && !ffmpeg.IsInstalled() {
		return Facts{}, false
	}
	f.setSum(cache.Key(rec.Sum))
	return rec.Facts, true
}

func (r *Reader) remember(f *File, facts Facts, keys ...cache.Key) {
	sum, _ := f.known()
	page, err := json.Marshal(record{sum[:], facts})
	for _, key := range keys {
		if err == nil && key != (cache.Key{}) && !f.isPrivate() {
			_ = r.Disk.Put(key, [][]byte{page}) // or else the file is examined again at the next start
		}
	}
}
