package pacer

import "time"

// Alarm is how a pacer sleeps.
type Alarm interface {
	// sleep may return early.
	sleep(d time.Duration, light bool)
	// ring ends the present or the next sleep, at least if that is light.
	ring()
	close()
}

type timerAlarm struct {
	timer *time.Timer
	rung  chan struct{}
}

// NewTimerAlarm returns an alarm on the runtime's timers, which can be a millisecond late.
func NewTimerAlarm() Alarm {
	a := &timerAlarm{timer: time.NewTimer(Never), rung: make(chan struct{}, 1)}
	a.timer.Stop()
	return a
}

func (a *timerAlarm) sleep(d time.Duration, _ bool) {
	if d == Never {
		a.timer.Stop()
	} else {
		a.timer.Reset(d)
	}
	select {
	case <-a.timer.C:
	case <-a.rung:
	}
}

func (a *timerAlarm) ring() {
	select {
	case a.rung <- struct{}{}:
	default:
	}
}

func (a *timerAlarm) close() { a.timer.Stop() }
