package playout

import (
	"runtime"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/internal/work"
)

// cores has a place for each worker that is at its job. It leaves a quarter of the machine to
// the pacers and to SIP, however many calls transcode. Workers get their places in turn.
var cores = make(chan struct{}, max(1, runtime.GOMAXPROCS(0)*3/4))

// Cores is how many the heavy codecs may use.
func Cores() int { return cap(cores) }

// worker does one call's job away from the pacer, and guards what the job uses. Its goroutine
// begins with the first job. The zero value is ready.
type worker struct {
	busy   sync.Mutex // from claim until release, or until the job is done
	wake   chan struct{}
	closed bool
}

// claim never waits. It fails while the job is under way, and after close.
func (w *worker) claim() bool {
	if !w.busy.TryLock() {
		return false
	}
	if w.closed {
		w.release()
		return false
	}
	return true
}

func (w *worker) release() { w.busy.Unlock() }

// start hands the claim over to the job, which must be the same each time.
func (w *worker) start(job interface{ work() }) {
	if w.wake == nil {
		w.wake = make(chan struct{}, 1)
		go w.run(job.work)
	}
	w.wake <- struct{}{}
}

func (w *worker) run(job func()) {
	work.Transcoding.Expect(1)
	defer work.Transcoding.Expect(-1)
	for range w.wake {
		cores <- struct{}{}
		began := time.Now()
		job()
		work.Transcoding.Charge(began, 1)
		<-cores
		w.release()
	}
}

// close waits for the job, and ends the goroutine.
func (w *worker) close() {
	w.busy.Lock()
	defer w.busy.Unlock()
	if !w.closed && w.wake != nil {
		close(w.wake)
	}
	w.closed = true
}
