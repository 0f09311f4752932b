package loop

import (
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
)

// errFault stands for the result of work that panicked. It may reach a peer, so it has no stack.
var errFault = errors.New("a fault in the server")

// Fault is a panic, with the stack on which it began. To panic with it passes it on.
type Fault struct{ text string }

func (f *Fault) Error() string { return f.text }

// Catch runs work, and returns nil unless it panics.
func Catch(work func()) (fault *Fault) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case *Fault:
			fault = cause
		default:
			fault = &Fault{fmt.Sprintf("panic: %v\n%s", cause, debug.Stack())}
		}
	}()
	work()
	return nil
}

// Together runs tasks side by side and waits for them all. If one panics, so does Together.
func Together(count int, task func(i int)) {
	var all sync.WaitGroup
	faults := make([]*Fault, count)
	for i := range count {
		if run := func() { faults[i] = Catch(func() { task(i) }) }; i < count-1 {
			all.Go(run)
		} else {
			run()
		}
	}
	all.Wait()
	for _, fault := range faults {
		if fault != nil {
			panic(fault)
		}
	}
}

// Guard runs a step at once, and returns even if it panics: OnPanic hears of that.
// Call it from within the loop.
func (l *Loop) Guard(step func()) {
	fault := Catch(step)
	if fault == nil {
		return
	}
	if l.OnPanic == nil {
		panic(fault)
	}
	_ = Catch(func() { l.OnPanic(fault) }) // the clean-up meets the same broken state
}

// Await runs slow work outside the loop, and then done within it. If the work panics,
// OnPanic hears of that first, and done gets an error.
func (l *Loop) Await(work func() error, done func(error)) {
	go func() {
		err := errFault
		if fault := Catch(func() { err = work() }); fault != nil {
			l.Post(func() { panic(fault) })
		}
		l.Post(func() { done(err) })
	}()
}
