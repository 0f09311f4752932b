// Package timers keeps many timers behind one of the runtime's. A call starts and stops several
// within a millisecond. Each of the runtime's own would take four times the memory, and might wake
// a thread, or have it search them all.
package timers

import (
	"container/heap"
	"sync"
	"time"
)

// Timer waits in one Queue at most. The zero value is stopped. It must not be copied.
type Timer struct {
	due   time.Duration // since the queue's epoch
	place int           // in the heap, counted from 1
	fire  func()
}

// Queue may be used from any goroutine. The zero value is empty.
type Queue struct {
	mu      sync.Mutex
	waiting timerHeap
	epoch   time.Time
	alarm   *time.Timer
	// alarmAt is no later than the first timer, or 0 if the alarm is off. A timer that stops mostly
	// leaves the alarm as it is, so the next one seldom has to move it.
	alarmAt time.Duration
}

// Start has a stopped timer call fire after the delay. fire holds up other timers, so it must not block.
func (q *Queue) Start(t *Timer, delay time.Duration, fire func()) {
	const forever = 100 * 365 * 24 * time.Hour // keeps the sum from overflowing
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.alarm == nil {
		q.epoch = time.Now().Add(-1) // so that nothing is due at 0
		q.alarm = time.AfterFunc(forever, q.ring)
	}
	now := time.Since(q.epoch)
	t.due, t.fire = now+min(max(delay, 0), forever), fire
	heap.Push(&q.waiting, t)
	q.ringBy(t.due, now)
}

// Stop does not wait for a timer that is already firing.
func (q *Queue) Stop(t *Timer) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if t.place == 0 {
		return
	}
	heap.Remove(&q.waiting, t.place-1)
	// A distant alarm would keep the queue's owner in memory.
	if len(q.waiting) == 0 && q.alarmAt > time.Since(q.epoch)+time.Second {
		q.alarm.Stop()
		q.alarmAt = 0
	}
}

func (q *Queue) ringBy(due, now time.Duration) {
	if q.alarmAt == 0 || due < q.alarmAt {
		q.alarmAt = due
		q.alarm.Reset(due - now)
	}
}

func (q *Queue) ring() {
	for fire := q.takeDue(); fire != nil; fire = q.takeDue() {
		fire()
	}
}

// takeDue sets the alarm afresh, and returns nil, once no more is due.
func (q *Queue) takeDue() (fire func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) == 0 {
		q.alarmAt = 0
		return nil
	}
	if first, now := q.waiting[0], time.Since(q.epoch); first.due > now {
		q.alarmAt = 0
		q.ringBy(first.due, now)
		return nil
	}
	return heap.Pop(&q.waiting).(*Timer).fire
}

// timerHeap is a [heap.Interface] with the earliest first.
type timerHeap []*Timer

func (h *timerHeap) Len() int           { return len(*h) }
func (h *timerHeap) Less(i, j int) bool { return (*h)[i].due < (*h)[j].due }

func (h *timerHeap) Swap(i, j int) {
	all := *h
	all[i], all[j] = all[j], all[i]
	all[i].place, all[j].place = i+1, j+1
}

func (h *timerHeap) Push(timer any) {
	t := timer.(*Timer)
	*h = append(*h, t)
	t.place = len(*h)
}

func (h *timerHeap) Pop() any {
	all, last := *h, len(*h)-1
	t := all[last]
	all[last], *h, t.place = nil, all[:last], 0
	return t
}
