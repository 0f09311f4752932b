package prompts

import (
	"cmp"
	"io/fs"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/folder"
	"github.com/ims-mrf/mrf/prompts/internal/source"
)

// never is when a store with nothing pending needs its next scan.
const never = time.Duration(1<<63 - 1)

// store follows each file of the folder from first sight to removal. One goroutine owns it;
// examinations run beside that one and report on results.
type store struct {
	*shared
	dir        string
	maxEntries int
	catalog    *catalog
	// isPatient makes a file wait for its examination, however long that takes.
	isPatient bool

	files    map[string]*entry   // by path
	byName   map[string][]*entry // by prompt
	problems map[string]string   // as the last scan that succeeded found them
	folders  map[string]fs.FileInfo
	touched  map[string][]string // the paths that the catalog has not been told of, by prompt
	opened   bool

	queue     *queue
	examining map[*entry]*running // that outlasts any change of state, and its result is then dropped
	results   chan examination

	// Read by any goroutine.
	loads, failedLoads atomic.Uint64
	unexamined         atomic.Int64
}

func newStore(dir string, shared *shared, catalog *catalog, maxEntries int, isPatient bool) *store {
	s := &store{
		shared: shared, dir: dir, maxEntries: maxEntries, catalog: catalog, isPatient: isPatient,
		files: map[string]*entry{}, byName: map[string][]*entry{}, queue: newQueue(), examining: map[*entry]*running{},
	}
	s.results = make(chan examination, s.queue.places()) // so that none waits for a Watch
	return s
}

// scan compares the folder with what is known, and queues the files to examine. It returns how soon
// another scan has work to do, even if the folder stays as it is.
func (s *store) scan() (next time.Duration, err error) {
	listing, err := folder.List(s.dir, s.maxEntries)
	if err != nil {
		s.queue.reset(nil)
		return never, err
	}
	now := time.Now()
	s.noteProblems(listing.Problems)
	s.folders = listing.Folders

	var (
		due  []*entry
		pace chore.Pace
	)
	next = never
	for path, seen := range listing.Files {
		pace.Yield()
		f := s.files[path]
		if f == nil {
			f = s.add(seen, now)
		}
		f.see(seen, now)
		next = min(next, s.advance(f, now))
		if f.state == stale && f.hasSettled(now) {
			due = append(due, f)
		}
	}
	for path, f := range s.files {
		if pace.Yield(); listing.MayHold(path) {
			continue
		}
		if f.state != missing {
			f.state, f.since = missing, now
		}
		if f.hasSettled(now) {
			s.remove(f)
		} else {
			next = min(next, settleTime-now.Sub(f.since))
		}
	}
	s.cancelOutdated()
	s.queue.reset(due)
	return next, nil
}

// advance does what the passing of time asks for a listed file, and returns when there will be more.
func (s *store) advance(f *entry, now time.Time) (next time.Duration) {
	age := now.Sub(f.since)
	switch {
	case f.state == current && f.backoff != nil:
		return f.backoff.until.Sub(now)
	case f.state == current:
	case age < settleTime:
		return settleTime - age
	case !s.opened || !s.mayPlayUnexamined(f):
	case age < overdueTime:
		return overdueTime - age
	default:
		s.playUnexamined(f)
	}
	return never
}

// mayPlayUnexamined reports whether a file that has settled has nothing better to offer.
func (s *store) mayPlayUnexamined(f *entry) bool {
	return !s.isPatient && f.state == stale && f.refusal == "" && !f.hasGoodVersion() && !f.playsUnexamined()
}

func (s *store) playUnexamined(f *entry) {
	s.setLoaded(f, s.newRecording(f.Path, f.source, source.Facts{}))
}

// add has a new file settle. Start-up waits only for a fresh file of a kind that would not show that it is cut short.
func (s *store) add(seen folder.File, now time.Time) *entry {
	if !s.opened && (decode.DeclaresLength(seen.Path) || now.Sub(seen.ModTime()).Abs() >= settleTime) {
		now = time.Time{}
	}
	f, name := newEntry(seen, now), promptName(seen.Path)
	s.files[f.Path], s.byName[name] = f, append(s.byName[name], f)
	return f
}

func (s *store) remove(f *entry) {
	s.setLoaded(f, nil)
	f.state = missing // an examination under way is then dropped
	delete(s.files, f.Path)
	name := promptName(f.Path)
	if s.byName[name] = slices.DeleteFunc(s.byName[name], func(other *entry) bool { return other == f }); len(s.byName[name]) == 0 {
		delete(s.byName, name)
	}
	s.log.Info("prompt removed", "file", f.Path)
}

func (s *store) noteProblems(problems map[string]string) {
	for path, reason := range problems {
		if s.problems[path] != reason {
			s.log.Warn("prompt refused", "file", path, "reason", reason)
			s.touch(path)
		}
	}
	for path := range s.problems {
		if problems[path] == "" {
			s.touch(path)
		}
	}
	s.problems = problems
}

func (s *store) setLoaded(f *entry, r *recording) {
	isUnexamined := func(r *recording) int64 { return int64(oneIf(r != nil && r.isUnexamined())) }
	s.unexamined.Add(isUnexamined(r) - isUnexamined(f.loaded))
	f.loaded = r
	s.touch(f.Path)
}

func (s *store) touch(path string) {
	if s.touched == nil {
		s.touched = map[string][]string{}
	}
	name := promptName(path)
	s.touched[name] = append(s.touched[name], path)
}

// publish tells the catalog of all that has been touched.
func (s *store) publish() {
	var pace chore.Pace
	for name, paths := range s.touched {
		pace.Yield()
		var (
			loaded []*recording
			files  []Refusal
			prompt *Prompt
		)
		for _, path := range paths {
			files = append(files, Refusal{path, s.problems[path]})
		}
		for _, f := range s.byName[name] {
			files = append(files, Refusal{f.Path, cmp.Or(s.problems[f.Path], f.refusal)})
			if f.loaded != nil {
				loaded = append(loaded, f.loaded)
			}
		}
		if loaded != nil {
			prompt = merge(loaded)
		}
		s.catalog.update(name, prompt, files)
	}
	s.touched = nil
}

// retryRefused tries again all that failed, since ffmpeg may have been installed.
func (s *store) retryRefused() {
	for _, f := range s.files {
		if f.refusal != "" || f.loaded != nil && f.loaded.facts.Depth == source.Undecodable {
			f.retry()
		}
	}
}
