package soak

import (
	"fmt"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/sink"
	"github.com/ims-mrf/mrf/mrf/caller"
)

// promptly is the time in which an emergency call or a BYE must be answered. It allows for two retransmissions.
const promptly = 2 * time.Second

// period is how the calls that must never suffer fared under one strain.
type period struct {
	witnesses         sink.Cadence
	emergencies, byes waits
}

type waits struct {
	count   int
	longest time.Duration
}

// add reports whether the wait was short enough.
func (w *waits) add(d time.Duration) bool {
	w.count, w.longest = w.count+1, max(w.longest, d)
	return d <= promptly
}

func (w waits) String() string {
	return fmt.Sprintf("%d answered within %v", w.count, w.longest.Round(time.Millisecond))
}

func (p period) String() string {
	return fmt.Sprintf("long calls' packets %v; emergency calls: %v; BYEs: %v", p.witnesses, p.emergencies, p.byes)
}

// time notes how long an emergency call or a BYE waited. A BYE that nobody answers ends its call after 32 s.
func (tr *traffic) time(c *call, e caller.Event) {
	switch {
	case e.Kind == caller.Answered && c.emergency:
		if took := time.Since(c.began); !tr.period.emergencies.add(took) {
			tr.faults.addf(slowEmergency, "%v: %v", c, took)
		}
	case e.Kind == caller.Ended && c.wasAnswered && !c.hungUp.IsZero():
		if took := time.Since(c.hungUp); !tr.period.byes.add(took) {
			tr.faults.addf(slowBye, "%v: %v", c, took)
		}
	}
}

func (tr *traffic) endCadence(c *call) {
	if tr.strained && c.cadence.HasGap() {
		tr.faults.addf(lateAudio, "%v: packets %v", c, c.cadence)
	}
	tr.period.witnesses.Merge(c.cadence)
	c.cadence.Restart()
}

// endPeriod begins the next.
func (tr *traffic) endPeriod() (ended period) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	for _, c := range tr.calls {
		tr.endCadence(c)
	}
	ended, tr.period = tr.period, period{}
	return ended
}

// expectRefusals lets ordinary calls be turned away for a time from now.
func (tr *traffic) expectRefusals(d time.Duration) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.surgeEnds = time.Now().Add(d)
}
