// Package serve runs the server as a process: its log, its greeting and its signals.
package serve

import (
	"context"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"sync"
	"syscall"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/internal/version"
	"github.com/ims-mrf/mrf/mrf"
)

// Run serves until a signal stops it, as stopOnSignals says.
// It calls load at the start, and again when file, which may be empty, changes or SIGHUP comes.
func Run(file string, load func() (*config.Config, error), stdout, stderr io.Writer) error {
	// From first to last, or SIGHUP would end the process.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)

	// Noted first, so that a change during the load is not missed.
	reloads := &reloader{file: watch{path: file, read: versionOf(file)}, load: load, level: new(slog.LevelVar)}
	cfg, err := load()
	if err != nil {
		return err
	}
	if !cfg.HTTP.Pprof {
		runtime.MemProfileRate = 0 // nobody could read the samples, whose table takes a megabyte
	}
	reloads.level.Set(cfg.Log.Level)
	log, flushLog := startLog(cfg.Log.Format, reloads.level, stderr)
	defer flushLog()
	reloads.current, reloads.log = cfg, log

	stops := make(chan os.Signal, 2)
	signal.Notify(stops, os.Interrupt, syscall.SIGTERM)
	// Calls must outlive whatever reads the log through a pipe.
	signal.Ignore(syscall.SIGPIPE)

	server, err := mrf.New(cfg, reloads.log)
	if err != nil {
		return err
	}
	if missing := codec.DescribeMissing(cfg.RTP.Codecs); missing != "" {
		log.Info(missing)
	}
	debug.FreeOSMemory() // loading makes much garbage
	greeting{
		version: version.String(),
		program: thisProgram(),
		sip:     server.SIPListeners(),
		http:    server.HTTPAddr(),
		trusted: cfg.SIP.Trusted,
		own:     ownAddresses(),
	}.print(stdout)

	reloads.apply, reloads.reopen = server.Reload, server.Reopen
	ctx, stop := context.WithCancel(context.Background())
	var watchers sync.WaitGroup
	watchers.Go(func() { stopOnSignals(ctx, stops, server.Drain, stop) })
	watchers.Go(func() { reloads.run(ctx, hangups) })
	watchers.Go(func() { releaseAfterBursts(ctx) })
	err = server.Run(ctx)
	stop()
	watchers.Wait()
	return err
}

// stopOnSignals drains at SIGTERM, and stops at SIGINT or a second signal. One more after that
// has its default effect, and ends the process.
func stopOnSignals(ctx context.Context, signals chan os.Signal, drain, stop func()) {
	defer stop()
	defer signal.Stop(signals)
	for draining := false; ; draining = true {
		select {
		case <-ctx.Done():
			return
		case received := <-signals:
			if draining || received != syscall.SIGTERM {
				return
			}
			drain()
		}
	}
}
