package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/targets"
	"github.com/ims-mrf/mrf/bench/internal/usage"
)

const (
	importTarget = time.Minute
	memoryTarget = 300e6 // bytes
	readyTarget  = 2 * time.Second
)

// measureImport needs a server that has done nothing else, as its peak memory counts from its start.
func (b *bench) measureImport(ctx context.Context, n *node) error {
	file := b.csv()
	began := time.Now()
	reply, err := n.Send(ctx, http.MethodPost, "/api/v1/subscribers", "text/csv", file)
	took := time.Since(began)
	if err != nil {
		return err
	}
	var report struct{ Added int }
	if json.Unmarshal(reply, &report) != nil || report.Added != b.subscribers {
		return fmt.Errorf("the import did not add %d subscribers: %.600s", b.subscribers, reply)
	}
	peak, err := usage.PeakResident(n.PID())
	if err != nil {
		return err
	}
	b.table.Time("Import of "+targets.Megabytes(int64(len(file)))+" of CSV", took, importTarget)
	b.table.Row("Peak resident memory of the server", targets.Megabytes(peak), targets.Megabytes(memoryTarget), peak <= memoryTarget)
	return nil
}

func (b *bench) measureStart(ctx context.Context, n *node) error {
	b.table.Time("Start to ready", n.tookToStart, readyTarget)
	// A server is not ready if it has only some of the subscribers.
	_, err := b.callee.call(ctx, n, subscriber(b.subscribers-1))
	return err
}
