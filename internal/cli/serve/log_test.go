package serve

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/process"
)

func TestABlockedLogHoldsNobodyUpAndOwnsUpLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const lines = 6000
		before := process.LogLinesDropped.Load()
		reader, stderr := io.Pipe()
		log, flush := startLog(config.LogJSON, slog.LevelInfo, stderr)
		for range lines {
			log.Info("filler", "text", strings.Repeat("a", 1000))
		}
		dropped := int(process.LogLinesDropped.Load() - before)

		var out bytes.Buffer
		go func() { _, _ = io.Copy(&out, reader) }()
		flush()
		stderr.Close()
		synctest.Wait()
		if kept := strings.Count(out.String(), "filler"); dropped == 0 || kept+dropped != lines {
			t.Errorf("of %d lines, %d were written and %d dropped", lines, kept, dropped)
		}
		if want := fmt.Sprintf(`"msg":"log lines were dropped","lines":%d}`, dropped); !strings.Contains(out.String(), want) {
			t.Errorf("the log lacks %s", want)
		}
	})
}

func TestABlockedLogDelaysTheExitOnlyBriefly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, stderr := io.Pipe()
		defer stderr.Close()
		log, flush := startLog(config.LogJSON, slog.LevelInfo, stderr)
		log.Info("unread")
		start := time.Now()
		if flush(); time.Since(start) != logFlushTime {
			t.Errorf("waited %v, want %v", time.Since(start), logFlushTime)
		}
	})
}
