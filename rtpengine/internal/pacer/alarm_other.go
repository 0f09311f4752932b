//go:build !linux

package pacer

// NewKernelAlarm returns the most exact alarm that the system has.
func NewKernelAlarm() (Alarm, error) { return NewTimerAlarm(), nil }
