package prompts

import (
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/folder"
	"github.com/ims-mrf/mrf/prompts/internal/source"
)

const (
	// settleTime is how long a file must stay unchanged, or stay away, before the library follows it.
	settleTime = 600 * time.Millisecond
	// overdueTime is the age at which a new file plays, in a patient library, even if it is unexamined.
	overdueTime = 1200 * time.Millisecond
	// After a failure that lay in the host, a file is tried again: soon, and then ever more seldom.
	firstRetry, lastRetry = time.Second, time.Hour
)

// entryState is how an entry stands to its file. What it last loaded plays in every state.
type entryState uint8

const (
	stale   entryState = iota // the file is new, changed or worth another try: it is examined once it has settled
	current                   // the file as last seen has loaded, or was refused
	missing                   // absent at the last scan: it is removed once it has settled
)

// entry is what the store knows of one file.
type entry struct {
	folder.File              // as last seen
	source      *source.File // likewise
	state       entryState
	needsFFmpeg bool
	since       time.Time // when it last changed, appeared or vanished; zero if that was before the start

	loaded  *recording // the last version that loaded
	refusal string
	backoff *backoff // nil unless another try is planned or under way
}

type backoff struct {
	until time.Time
	wait  time.Duration
}

func newEntry(seen folder.File, since time.Time) *entry {
	return &entry{File: seen, source: source.InFolder(seen), since: since}
}

// see notes the file as a scan found it.
func (f *entry) see(seen folder.File, now time.Time) {
	switch {
	case f.state == missing || !f.Same(seen):
		f.File, f.source, f.state, f.since = seen, source.InFolder(seen), stale, now
		f.needsFFmpeg, f.backoff = false, nil
	case f.backoff != nil && !now.Before(f.backoff.until):
		f.retry()
	}
}

// retry has the file read again, though it has not changed.
func (f *entry) retry() {
	if f.state == current {
		f.state = stale
	}
}

// planRetry follows each examination. It drops the plan unless the fault may pass.
func (f *entry) planRetry(fault error) {
	if !source.IsPassing(fault) {
		f.backoff = nil
		return
	}
	wait := firstRetry
	if f.backoff != nil {
		wait = min(2*f.backoff.wait, lastRetry)
	}
	f.backoff = &backoff{time.Now().Add(wait), wait}
}

func (f *entry) hasSettled(now time.Time) bool { return now.Sub(f.since) >= settleTime }

// hasGoodVersion reports whether calls get one that has been examined.
func (f *entry) hasGoodVersion() bool { return f.loaded != nil && !f.loaded.isUnexamined() }

// playsUnexamined reports whether calls get the version that waits to be examined.
func (f *entry) playsUnexamined() bool {
	return f.loaded != nil && f.loaded.file == f.source && f.loaded.isUnexamined()
}
