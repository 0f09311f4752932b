package mrf

import (
	"net/http"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/metrics"
	"github.com/ims-mrf/mrf/mrf/internal/records"
	"github.com/ims-mrf/mrf/mrf/internal/rulecount"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
)

// recordsFlushTime is how long a stopping server waits for the file to take the last records.
const recordsFlushTime = 2 * time.Second

// monitor tells the metrics and the records what calls do.
type monitor struct {
	*metrics.Metrics
	records   *records.Writer
	reloads   metrics.Reloads
	ruleCalls *rulecount.Counts
}

func (m *monitor) Ended(record *callinfo.Record) {
	m.Metrics.Ended(record)
	m.records.Add(record)
}

func (s *Server) metricsHandler(board *switchboard.Switchboard) http.Handler {
	return s.monitor.Handler(metrics.Sources{
		Calls: board.Calls, Ready: board.Ready, Load: s.meter.load, Engine: s.engine, Prompts: s.prompts, Records: s.monitor.records, Reloads: &s.monitor.reloads,
		Store: s.store, Rules: s.monitor.ruleCalls,
	})
}

// Reopen opens records.file anew, as is needed after its rotation, and has the prompt folder
// scanned again. [Server.Reload] does both too. Reopen may be called from any goroutine.
func (s *Server) Reopen() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.stopped {
		s.reopenRecords()
		s.rescanPrompts()
	}
}

// followRecords fails only for a new name: a fault of the old one is not the configuration's.
func (s *Server) followRecords(next config.Records) error {
	if next.File != s.current.Records.File {
		return s.monitor.records.Reopen(next.File)
	}
	s.reopenRecords()
	return nil
}

func (s *Server) reopenRecords() {
	if err := s.monitor.records.Reopen(s.current.Records.File); err != nil {
		s.log.Error("records.file cannot be reopened; the open file, unless it was deleted, stays in use", "reason", err)
	}
}
