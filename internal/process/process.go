// Package process counts what befalls the command around a server, for that server's metrics.
package process

import "sync/atomic"

var (
	// LogLinesDropped counts the lines that standard error did not take.
	LogLinesDropped atomic.Uint64
	// ConfigFilesRefused counts the reloads that failed before they reached the server.
	ConfigFilesRefused atomic.Uint64
)
