package serve

import (
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/process"
	"github.com/ims-mrf/mrf/internal/spool"
)

const (
	logQueueSize = 4 << 20 // about 14,000 lines
	logWriteSize = 4096    // PIPE_BUF: no other writer to a pipe can get inside
	logFlushTime = 2 * time.Second
	// gapInterval keeps a log that is always behind from filling with reports of dropped lines.
	gapInterval = time.Second
)

// startLog returns a log for which nobody waits. flush ends it.
func startLog(format config.LogFormat, level slog.Leveler, stderr io.Writer) (log *slog.Logger, flush func()) {
	out := &logOutput{stderr: stderr, direct: newLogger(format, slog.LevelError, stderr)}
	queue := spool.New(out, spool.Limits{Queue: logQueueSize, Write: logWriteSize}, func(lines int, _ error) {
		out.unreported.Add(uint64(lines))
		process.LogLinesDropped.Add(uint64(lines))
	})
	return newLogger(format, level, queue), func() { queue.Close(logFlushTime) }
}

func newLogger(format config.LogFormat, level slog.Leveler, w io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if format == config.LogJSON {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

// logOutput reports dropped lines once standard error takes lines again.
type logOutput struct {
	stderr     io.Writer
	direct     *slog.Logger
	unreported atomic.Uint64
	reported   time.Time
}

func (o *logOutput) Write(lines []byte) (int, error) {
	n, err := o.stderr.Write(lines)
	if err == nil && o.unreported.Load() > 0 && time.Since(o.reported) >= gapInterval {
		o.reported = time.Now()
		o.direct.Error("log lines were dropped", "lines", o.unreported.Swap(0))
	}
	return n, err
}
