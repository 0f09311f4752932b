// Package callinfo is what the API, the metrics and the records see of calls. A call
// publishes to it, and no reader reaches into the call.
package callinfo

import (
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// maxRecent is how many ended calls can still be looked at.
const maxRecent = 1000

// Registry knows the calls in progress, and those that have lately ended.
type Registry struct {
	observer   Observer
	log        *slog.Logger
	masking    atomic.Pointer[config.Log]
	tracer     tracer
	unrecorded sync.WaitGroup

	mu     sync.Mutex
	active map[uint64]*Entry
	recent []*endedCall // oldest first
	lastID uint64
}

// endedCall is what stays of a call for a while. Its ladder goes on growing.
type endedCall struct {
	view   View
	media  *Media
	ladder *ladder
}

// NewRegistry gives each call's record to the observer and to the log.
func NewRegistry(observer Observer, log *slog.Logger) *Registry {
	r := &Registry{observer: observer, log: log, active: map[uint64]*Entry{}}
	r.SetMasking(config.Log{})
	return r
}

// SetMasking covers the records of the calls in progress too.
func (r *Registry) SetMasking(policy config.Log) { r.masking.Store(&policy) }

// Trace is a [transaction.Tracer].
func (r *Registry) Trace(msg *sipmsg.Message, _ transport.Flow, sent bool) { r.tracer.trace(msg, sent) }

// Add returns nil if hasRoom says no. That runs under the lock, so that calls which come
// together cannot all take the last place.
func (r *Registry) Add(call Call, hasRoom func(active int) bool) *Entry {
	e := &Entry{registry: r, call: call, ladder: newLadder(time.Now())}
	if !r.insert(e, hasRoom) {
		return nil
	}
	r.tracer.followCaller(e.ladder, call.Invite)
	return e
}

func (r *Registry) insert(e *Entry, hasRoom func(active int) bool) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !hasRoom(len(r.active)) {
		return false
	}
	r.lastID++
	e.id = r.lastID
	r.active[e.id] = e
	r.unrecorded.Add(1)
	return true
}

func (r *Registry) moveToRecent(ended *endedCall) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.active, ended.view.ID)
	if len(r.recent) == maxRecent {
		r.tracer.forget(r.recent[0].ladder)
		r.recent[0], r.recent = nil, r.recent[1:]
	}
	r.recent = append(r.recent, ended)
}

// Active counts the calls in progress.
func (r *Registry) Active() int {
	active, _ := r.Counts()
	return active
}

// Counts returns how many calls are in progress, and how many have been taken in all.
func (r *Registry) Counts() (active int, taken uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.active), r.lastID
}

// End ends a call for an operator, and reports whether it was in progress.
func (r *Registry) End(id uint64) bool {
	r.mu.Lock()
	e := r.active[id]
	r.mu.Unlock()
	if e != nil {
		e.call.End(EndedByOperator, ims.Release(sipmsg.TemporarilyUnavailable, ims.NormalClearing))
	}
	return e != nil
}

// Shutdown ends every call, and waits for their records. No more may be added.
func (r *Registry) Shutdown() { r.shutDownAll(config.EndAnswered) }

// Leave is Shutdown, but sends no BYE to the parties that can talk on without us.
func (r *Registry) Leave() { r.shutDownAll(config.LeaveAnswered) }

func (r *Registry) shutDownAll(answered config.DrainAnswered) {
	for _, e := range r.inProgress() {
		e.call.ShutDown(answered)
	}
	r.unrecorded.Wait()
}

// ShutdownOrdinary tells all but the emergency calls that the server is stopping, and counts both kinds.
func (r *Registry) ShutdownOrdinary(answered config.DrainAnswered) (ordinary, emergency int) {
	for _, e := range r.inProgress() {
		if e.call.Emergency {
			emergency++
		} else {
			ordinary++
			e.call.ShutDown(answered)
		}
	}
	return ordinary, emergency
}

// IfIdle runs do, while no call can be added, if there is none in progress. It reports whether it did.
func (r *Registry) IfIdle(do func()) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.active) > 0 {
		return false
	}
	do()
	return true
}
