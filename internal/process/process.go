// Package process holds the counters that the serve command keeps, and the server exports as metrics.
package process

import "sync/atomic"

var (
	// LogLinesDropped counts the lines that standard error did not take.
	LogLinesDropped atomic.Uint64
	// ConfigFilesRefused counts the reloads that failed before they reached the server.
	ConfigFilesRefused atomic.Uint64
)
