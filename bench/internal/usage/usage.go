// Package usage reads what a process and the machine have spent. It needs Linux.
package usage

import "time"

// Process is a reading of one process, with all its threads.
type Process struct {
	CPU      time.Duration
	Resident int64 // bytes
}

// Machine is a reading of all cores together, in the kernel's ticks.
type Machine struct {
	Total, Idle, Stolen int64
}

// Since returns the percentages of the time since an earlier reading that were idle and stolen.
func (m Machine) Since(earlier Machine) (idle, stolen float64) {
	total := float64(max(1, m.Total-earlier.Total))
	return 100 * float64(m.Idle-earlier.Idle) / total, 100 * float64(m.Stolen-earlier.Stolen) / total
}
