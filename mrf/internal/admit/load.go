package admit

import "time"

// Load is how hard the server is working.
type Load struct {
	// Lateness is the pacers' average, if it has lasted and more calls would worsen it.
	Lateness           time.Duration
	Ports, Descriptors Supply
	Processor          Processor
}

// Processor is what calls take of the cores. The zero value is no limit.
type Processor struct {
	// Cores is how many the server may use, and Burst for how long calls may have them all.
	Cores float64
	Burst time.Duration
	// Spent is how long the jobs of calls have taken so far, and CPUTime the process's, less that of chores.
	Spent, CPUTime time.Duration
	// Audio is the share, from 0 to 1 and beyond, that the calls in progress will take once they all play.
	Audio float64
}

// Supply is how many streams a resource allows in all, and how many more. The zero value is no limit.
type Supply struct{ Total, Free int }

// isDownTo reports whether only the reserve is left, which is never more than a tenth.
func (s Supply) isDownTo(reserve int) bool { return s.Total > 0 && s.Free <= min(reserve, s.Total/10) }
