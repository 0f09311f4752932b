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
	// ByProcess is the CPU time of each process, the kernel's threads included.
	ByProcess map[int]time.Duration
}

// BusyPercent is all the time since an earlier reading that was not idle, in percent of one core.
func (m Machine) BusyPercent(earlier Machine, elapsed time.Duration) float64 {
	idle, _ := m.Since(earlier, elapsed)
	return float64(m.Cores) * (100 - idle)
}

// Since returns the percentages of the time since an earlier reading that were idle and stolen.
// Busy time is the larger of two accounts. That of the processes leaves out interrupts of an idle core.
// The kernel's idle time may be sampled at its ticks, and then takes in work that runs between them.
func (m Machine) Since(earlier Machine, elapsed time.Duration) (idle, stolen float64) {
	whole := max(1, time.Duration(m.Cores)*elapsed)
	unclaimed := whole
	for pid, spent := range m.ByProcess {
		unclaimed -= max(0, spent-earlier.ByProcess[pid])
	}
	percent := func(part time.Duration) float64 { return 100 * float64(part) / float64(whole) }
	return percent(max(0, min(unclaimed, m.Idle-earlier.Idle))), percent(m.Stolen - earlier.Stolen)
}
