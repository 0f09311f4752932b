package admit

import "time"

// Load is how hard the media side is working.
type Load struct {
	// Lateness is the pacers' average, if it has lasted and more calls would worsen it.
	Lateness           time.Duration
	Ports, Descriptors Supply
}

// Supply is how many streams a resource allows in all, and how many more. The zero value is no limit.
type Supply struct{ Total, Free int }

// isDownTo reports whether only the reserve is left, which is never more than a tenth.
func (s Supply) isDownTo(reserve int) bool { return s.Total > 0 && s.Free <= min(reserve, s.Total/10) }
