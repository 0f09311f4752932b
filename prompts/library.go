// Package prompts turns names into audio that is ready to send.
//
// A [Library] holds the built-in tones and speech and the files of one folder. A file is examined
// once, and encoded in a codec when that is first asked for. The result is shared by all calls and
// kept in a [Cache], from which only what plays is brought into memory.
package prompts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/budget"
	"github.com/ims-mrf/mrf/prompts/internal/cache"
	"github.com/ims-mrf/mrf/prompts/internal/download"
	"github.com/ims-mrf/mrf/prompts/internal/folder"
	"github.com/ims-mrf/mrf/prompts/internal/pager"
	"github.com/ims-mrf/mrf/prompts/internal/source"
)

// Options configures a Library.
type Options struct {
	// Dir is the prompt folder. If it is empty, only the built-ins exist.
	Dir string
	// Logger is told of each file loaded, refused or removed. It may be nil.
	Logger *slog.Logger
	// Codecs are those that will be asked for. Empty means all.
	Codecs []Codec
	// Memory is the most bytes that the audio of files may take in memory, however many files there
	// are. Only calls that play can pass it, as none is refused for it. An eighth is for copies of
	// files. Zero means 1 GiB.
	Memory int64
	// Loudness is the level of active speech, in dBFS, to which files and downloads are brought
	// as far as they can be without clipping. Zero leaves them as they are.
	Loudness int
	Cache    Cache
	// Patience is how long Open spends on examining files. Those that are left play [Info.Unexamined]
	// until Watch has come to them, as do new files for which it has no time. With zero, none does.
	Patience time.Duration
}

// Cache is a folder for encoded audio, which any number of libraries may share.
// Without one, or if it cannot be written to, audio is kept only in memory.
type Cache struct {
	Dir string
	// Size is the most bytes that it holds. Zero means 10 GiB.
	Size int64
	// ReadOnly leaves the folder as it is.
	ReadOnly bool
}

func (c Cache) open(log *slog.Logger) *cache.Dir {
	switch {
	case c.Dir == "":
		return nil
	case c.ReadOnly:
		return cache.OpenReadOnly(c.Dir, log)
	}
	return cache.Open(c.Dir, cmp.Or(c.Size, 10<<30), log)
}

type limits struct {
	length  time.Duration // of one prompt
	entries int           // files and folders
}

var defaultLimits = limits{length: 2 * time.Hour, entries: 100_000}

// Refusal says why a file is not played.
type Refusal struct {
	// File is the path under the folder.
	File   string
	Reason string
}

func (r Refusal) asError() error { return fmt.Errorf("%w: %q: %s", ErrUnavailable, r.File, r.Reason) }

// Library finds prompts by name. Its methods may be called concurrently.
type Library struct {
	shared   *shared
	catalog  *catalog
	builtins map[string]*Prompt
	glances  *glances
	fetched  *download.Cache[Prompt]
	dir      string // absolute; "" without a folder
	store    *store // belongs to Open, and then to Watch

	watching      atomic.Bool
	rescan, reask chan struct{}
	edits         chan func() // for Watch to run
}

// Open loads the built-ins and examines the folder. A folder that cannot be read is an
// error; a bad file is only a [Refusal].
func Open(o Options) (*Library, error) { return open(o, defaultLimits) }

func open(o Options, limits limits) (*Library, error) {
	shared := newShared(o, limits.length)
	builtins, err := builtinsIn(shared.offered)
	if err != nil {
		return nil, err
	}
	l := &Library{
		shared: shared, catalog: newCatalog(builtins), builtins: builtins, glances: &glances{running: map[*recording]*glance{}},
		fetched: download.NewCache(fetchLimits, shared.loadDownload, shared.log),
		rescan:  make(chan struct{}, 1), reask: make(chan struct{}, 1), edits: make(chan func()),
	}
	if o.Dir == "" {
		return l, nil
	}
	if err := l.openFolder(o, limits.entries); err != nil {
		return nil, fmt.Errorf("prompt folder %s: %w", o.Dir, err)
	}
	return l, nil
}

func (l *Library) openFolder(o Options, maxEntries int) (err error) {
	if l.dir, err = filepath.Abs(o.Dir); err != nil {
		return err
	}
	if o.Cache.Dir != "" && folder.WouldList(l.dir, o.Cache.Dir) {
		return fmt.Errorf("it holds the cache %s, whose files would be taken for prompts", o.Cache.Dir)
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	if o.Patience > 0 {
		defer time.AfterFunc(o.Patience, cancel).Stop()
	}
	var asking sync.WaitGroup
	defer asking.Wait()
	asking.Go(func() { l.shared.encoders.ask(ctx) })
	l.store = newStore(l.dir, l.shared, l.catalog, maxEntries, o.Patience == 0)
	if err = l.store.open(ctx); err != nil {
		cancel()
	}
	return err
}

func newShared(o Options, maxLength time.Duration) *shared {
	log := cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	offered, disk := setOf(o.Codecs).available(), o.Cache.open(log)
	// The shares add up to a half, as the heap grows to twice what is live.
	memory := cmp.Or(o.Memory, 1<<30)
	return &shared{
		offered: offered, encoders: newEncoders(offered, o.Dir != "", log), log: log, inUse: make(chan string, 256),
		reader: &source.Reader{Disk: disk, Copies: budget.New(memory / 8), Loudness: float64(o.Loudness), MaxLength: maxLength},
		pager:  pager.New(disk, pager.Limits{Whole: memory / 4, ReadAhead: memory / 8}),
	}
}

// Watch keeps the library in step with its folder until ctx ends. It then stops the encoders, fails the
// [Pages] that are open, and returns nil. It fails only if another Watch is running.
func (l *Library) Watch(ctx context.Context) error {
	if !l.watching.CompareAndSwap(false, true) {
		return errors.New("the prompt library is already being watched")
	}
	defer l.watching.Store(false)
	defer l.shared.pager.Stop()
	defer l.glances.stop()
	var watchers sync.WaitGroup
	watchers.Go(func() { l.prepareBuiltins(ctx) })
	watchers.Go(func() { l.followEncoders(ctx) })
	if l.store != nil {
		l.watch(ctx)
	}
	watchers.Wait()
	return nil
}

// Rescan asks Watch to look at the folder now and to try the refused files
// again. It does not wait.
func (l *Library) Rescan() {
	for _, request := range []chan struct{}{l.rescan, l.reask} {
		select {
		case request <- struct{}{}:
		default:
		}
	}
}

// List returns every prompt, built-ins included, sorted by name. It leaves out the built-in
// fragments of spoken values.
func (l *Library) List() []*Prompt { return l.catalog.list() }

// Refused returns the files that could not be loaded, sorted by path. An
// earlier version of such a file may still be playing.
func (l *Library) Refused() []Refusal { return l.catalog.listRefused() }
