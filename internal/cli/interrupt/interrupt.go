// Package interrupt lets a command end cleanly when it is told to stop.
package interrupt

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// Context ends at Ctrl-C or SIGTERM. Once stop is called, those have their default effect again.
func Context() (ctx context.Context, stop context.CancelFunc) {
	return signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
}
