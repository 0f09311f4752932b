// Package serve runs the server as a process: its log, its greeting and its signals.
package serve

import (
	"context"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/version"
	"github.com/ims-mrf/mrf/mrf"
)

// Run serves until SIGINT or SIGTERM. A second signal ends the process at once.
func Run(cfg *config.Config, stdout, stderr io.Writer) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)
	// Calls must outlive whatever reads the log through a pipe.
	signal.Ignore(syscall.SIGPIPE)

	server, err := mrf.New(cfg, newLogger(cfg.Log, stderr))
	if err != nil {
		return err
	}
	greeting{
		version: version.String(),
		program: thisProgram(),
		sip:     server.SIPListeners(),
		http:    server.HTTPAddr(),
		trusted: cfg.SIP.Trusted,
		own:     ownAddresses(),
	}.print(stdout)
	return server.Run(ctx)
}

func newLogger(cfg config.Log, w io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: cfg.Level}
	if cfg.Format == config.LogJSON {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}
