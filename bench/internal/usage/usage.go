// Package usage reads what a process and the machine have spent. It needs Linux.
package usage

import "time"

// Process is a reading of one process, with all its threads.
type Process struct {
	CPU      time.Duration
	Resident int64 // bytes
}

// Machine is a reading of all cores together.
type Machine struct {
	Cores        int
	Idle, Stolen time.Duration
}

// BusyPercent is all the time since an earlier reading that was not idle, in percent of one core.
func (m Machine) BusyPercent(earlier Machine, elapsed time.Duration) float64 {
	idle, _ := m.Since(earlier, elapsed)
	return float64(m.Cores) * (100 - idle)
}

// Since returns the percentages of the time since an earlier reading that were idle and stolen.
// The whole is the clock's: the kernel may only sample busy time at its ticks, and miss a pacer that runs between them.
func (m Machine) Since(earlier Machine, elapsed time.Duration) (idle, stolen float64) {
	whole := max(1, float64(m.Cores)*float64(elapsed))
	return min(100, 100*float64(m.Idle-earlier.Idle)/whole), 100 * float64(m.Stolen-earlier.Stolen) / whole
}
