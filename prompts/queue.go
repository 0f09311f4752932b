package prompts

import (
	"cmp"
	"runtime"
	"slices"
)

// lane is the files of one kind that wait to be examined. Kinds do not wait for each other, so a
// plain WAV file passes an ffmpeg that hangs, and a short file passes an hour of music.
type lane struct {
	places, running int
	changed         []*entry // no call can hear these yet
	backlog         []*entry // these play unexamined, and get few places
}

// queue may hold an entry that has since been dealt with.
type queue struct {
	lanes         [2][2]lane // by whether a file is large, and whether it needs ffmpeg
	backlogPlaces int
}

func newQueue() *queue {
	// The other cores are left to the calls. ffmpeg gets more places, as it may hang in them.
	q := &queue{backlogPlaces: max(1, runtime.NumCPU()/4)}
	for size := range q.lanes {
		q.lanes[size] = [2]lane{{places: 2 * q.backlogPlaces}, {places: 2*q.backlogPlaces + 4}}
	}
	return q
}

func (q *queue) all(yield func(*lane) bool) {
	for size := range q.lanes {
		for kind := range q.lanes[size] {
			if !yield(&q.lanes[size][kind]) {
				return
			}
		}
	}
}

func (q *queue) places() (sum int) {
	for l := range q.all {
		sum += l.places
	}
	return sum
}

func (q *queue) listOf(f *entry) *[]*entry {
	l := &q.lanes[oneIf(f.Size() > smallFile)][oneIf(f.needsFFmpeg)]
	if f.playsUnexamined() {
		return &l.backlog
	}
	return &l.changed
}

func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

// reset replaces what waits. Files that replace a good version come first, and then the smallest.
func (q *queue) reset(due []*entry) {
	for l := range q.all {
		l.changed, l.backlog = nil, nil
	}
	sortAsChore(due, func(a, b *entry) int {
		return cmp.Or(oneIf(b.hasGoodVersion())-oneIf(a.hasGoodVersion()), cmp.Compare(a.Size(), b.Size()), cmp.Compare(a.Path, b.Path))
	})
	for _, f := range due {
		q.add(f)
	}
}

func (q *queue) add(f *entry) {
	list := q.listOf(f)
	*list = append(*list, f)
}

func (q *queue) addFirst(f *entry) {
	list := q.listOf(f)
	*list = slices.Insert(*list, 0, f)
}

// next returns a file for which a lane has a place, or nil. The caller takes the place.
func (q *queue) next() (*entry, *lane) {
	for l := range q.all {
		list := &l.changed
		if len(*list) == 0 && l.running < q.backlogPlaces {
			list = &l.backlog
		}
		if len(*list) > 0 && l.running < l.places {
			f := (*list)[0]
			*list = (*list)[1:]
			return f, l
		}
	}
	return nil, nil
}
