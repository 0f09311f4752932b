// Package serve runs the server as a process: its log, its greeting and its signals.
package serve

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/internal/version"
	"github.com/ims-mrf/mrf/mrf"
)

// Run serves until a signal stops it, as stopOnSignals says.
// It loads the sources at the start, and again when their file changes or SIGHUP comes.
func Run(sources config.Sources, stdout, stderr io.Writer) error {
	// From first to last, or SIGHUP would end the process. One that comes during the start waits here.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	stops := make(chan os.Signal, 2)
	signal.Notify(stops, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(stops)
	// Calls must outlive whatever reads the log through a pipe.
	signal.Ignore(syscall.SIGPIPE)

	loader := config.NewLoader(sources)
	reloads := &reloader{load: loader.Load, level: new(slog.LevelVar)}
	early, err := unlessStopped(stops, func() (*config.Config, error) {
		// Noted first, so that a change during the load is not missed.
		reloads.file = watch{path: sources.File, read: versionOf(sources.File)}
		return loader.Preview()
	})
	if err != nil {
		return ignoreStop(err)
	}
	if !early.HTTP.Pprof {
		runtime.MemProfileRate = 0 // nobody could read the samples, whose table takes a megabyte
	}
	reloads.level.Set(early.Log.Level)
	log, flushLog := startLog(early.Log.Format, reloads.level, stderr)
	defer flushLog()
	reloads.log = log

	server, err := unlessStopped(stops, func() (*mrf.Server, error) { return mrf.Start(early.HTTP.Listen, reloads.loadFirst, log) })
	if errors.Is(err, errStopped) {
		log.Info("stopped while starting")
	}
	if err != nil {
		return ignoreStop(err)
	}
	if missing := codec.DescribeMissing(reloads.current.RTP.Codecs); missing != "" {
		log.Info(missing)
	}
	debug.FreeOSMemory() // loading makes much garbage
	greeting{
		version: version.String(),
		program: thisProgram(),
		sip:     server.SIPListeners(),
		http:    server.HTTPAddr(),
		trusted: reloads.current.SIP.Trusted,
		own:     ownAddresses(),
	}.offer(stdout)

	reloads.apply, reloads.reopen = server.Adopt, server.Reopen
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	// These end with ctx. The exit does not wait for them, as a reload can take long, or hang.
	go stopOnSignals(ctx, stops, server.Drain, stop)
	go reloads.run(ctx, hangups)
	go releaseAfterBursts(ctx)
	return server.Run(ctx)
}

var errStopped = errors.New("stopped by a signal")

// unlessStopped abandons a step of the start at a signal: nothing can interrupt a hung file
// system, and there is no call to end yet.
func unlessStopped[T any](signals <-chan os.Signal, step func() (*T, error)) (*T, error) {
	var result *T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = step()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-signals:
		return nil, errStopped
	}
}

func ignoreStop(err error) error {
	if errors.Is(err, errStopped) {
		return nil
	}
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
