package prompts

import (
	"cmp"
	"slices"

	"github.com/ims-mrf/mrf/internal/chore"
)

// lane is the files of one kind that wait to be examined. Kinds do not wait for each other, so a
// plain WAV file passes an ffmpeg that hangs, and a short file passes an hour of music.
type lane struct {
	places, running int
	changed         []*entry // no call can hear these yet
	backlog         []*entry // these play unexamined, and get few places
}

type laneKind struct{ isLarge, needsFFmpeg bool }

// queue may hold an entry that has since been dealt with.
type queue struct {
	lanes         map[laneKind]*lane
	backlogPlaces int
}

func newQueue() *queue {
	// The other cores are left to the calls. ffmpeg gets more places, as it may hang in them.
	share := max(1, chore.Cores()/4)
	return &queue{backlogPlaces: share, lanes: map[laneKind]*lane{
		{}: {places: 2 * share}, {isLarge: true}: {places: 2 * share},
		{needsFFmpeg: true}: {places: 2*share + 4}, {isLarge: true, needsFFmpeg: true}: {places: 2*share + 4},
	}}
}

func (q *queue) places() (sum int) {
	for _, l := range q.lanes {
		sum += l.places
	}
	return sum
}

func (q *queue) listOf(f *entry) *[]*entry {
	l := q.lanes[laneKind{f.Size() > smallFile, f.needsFFmpeg}]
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
	for _, l := range q.lanes {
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
	for _, l := range q.lanes {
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
