package subscriberapi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
	"github.com/ims-mrf/mrf/mrf/internal/subscribercsv"
)

// A batch ends at whichever it reaches first.
const (
	batchRows  = 1000
	batchBytes = 1 << 20
)

// report is the reply to an import. If it has problems, nothing was changed.
type report struct {
	DryRun bool `json:"dry_run"`
	// Rows are those that are sound.
	Rows int `json:"rows"`
	counts
	Error string `json:"error,omitempty"`
	subscribercsv.Findings
}

type counts struct {
	Added     int `json:"added"`
	Changed   int `json:"changed"`
	Unchanged int `json:"unchanged"`
}

// importJob checks its whole file, while it holds nothing of the store's, and then writes it in one transaction.
type importJob struct {
	*api
	file   subscribercsv.File
	report report
	pace   chore.Pace
}

var errProblems = errors.New("the file has problems")

// run gives no error for a file with problems, which are in the report.
func (j *importJob) run(ctx context.Context, dryRun bool) (report, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, transferTime, fmt.Errorf("the import took longer than %d minutes", transferTime/time.Minute))
	defer cancel()
	j.report = report{DryRun: dryRun, Findings: subscribercsv.Findings{Problems: []subscribercsv.Problem{}, Warnings: []string{}}}
	do := j.checkAndWrite
	if dryRun {
		do = j.rehearse
	}
	if err := do(ctx); j.report.ProblemCount == 0 {
		return j.report, err
	}
	j.report.counts, j.report.Error = counts{}, "nothing was imported: "+j.report.Problems[0].String()
	if more := j.report.ProblemCount - 1; more > 0 {
		j.report.Error += fmt.Sprintf(" (and %d more)", more)
	}
	return j.report, nil
}

func (j *importJob) rehearse(ctx context.Context) error {
	return j.check(ctx, func(rows []subscribercsv.Row) error {
		stored, err := j.Store.Profiles(ctx, numbersOf(rows))
		j.compare(rows, stored)
		return err
	})
}

func (j *importJob) checkAndWrite(ctx context.Context) error {
	checked, err := newRowSpool(j.Config().State.Dir)
	if err != nil {
		return err
	}
	defer checked.Close()
	if err := j.check(ctx, checked.add); err != nil || j.report.ProblemCount > 0 {
		return err
	}
	j.progress.update(func(now *position) { now.State, now.Rows, now.TotalRows = writing, 0, j.report.Rows })
	return j.Store.Import(ctx, func(batch *store.Batch) error {
		return j.inBatches(checked.all(), func(rows []subscribercsv.Row) error {
			stored, err := batch.Profiles(numbersOf(rows))
			if err != nil {
				return err
			}
			changed := j.compare(rows, stored)
			if j.report.ProblemCount > 0 {
				return errProblems
			}
			return batch.Put(changed)
		})
	})
}

// check reads the file to its end, and gives its rows to take for as long as it has no problem.
func (j *importJob) check(ctx context.Context, take func([]subscribercsv.Row) error) error {
	j.progress.update(func(now *position) { *now = position{State: checking, TotalBytes: now.Bytes} })
	tunes := j.newTuneCheck()
	return j.inBatches(j.file.Rows(ctx, &j.report.Findings), func(rows []subscribercsv.Row) error {
		offset, _ := j.file.Content.Seek(0, io.SeekCurrent) // it is only shown
		j.progress.update(func(now *position) { now.Bytes = offset })
		j.report.Rows += len(rows)
		for _, row := range rows {
			j.pace.Yield()
			for warning := range tunes.warnings(row.Change.With) {
				j.report.Warn("row %d: %s", row.Place, warning)
			}
		}
		if j.report.ProblemCount > 0 {
			return nil
		}
		return take(rows)
	})
}

func (j *importJob) inBatches(all iter.Seq2[subscribercsv.Row, error], take func([]subscribercsv.Row) error) error {
	rows, size := make([]subscribercsv.Row, 0, batchRows), 0
	for row, err := range all {
		if err != nil {
			return err
		}
		rows, size = append(rows, row), size+row.Change.With.Size()
		if len(rows) < batchRows && size < batchBytes {
			continue
		}
		if err := take(rows); err != nil {
			return err
		}
		j.progress.update(func(now *position) { now.Rows += len(rows) })
		rows, size = slices.Delete(rows, 0, len(rows)), 0
	}
	return take(rows)
}

func numbersOf(rows []subscribercsv.Row) []subscriber.Number {
	numbers := make([]subscriber.Number, len(rows))
	for i, row := range rows {
		numbers[i] = row.Number
	}
	return numbers
}

// compare counts what the rows do to the stored profiles, and returns those that they change.
func (j *importJob) compare(rows []subscribercsv.Row, stored map[subscriber.Number]subscriber.Profile) []store.Subscriber {
	changed := make([]store.Subscriber, 0, len(rows))
	for _, row := range rows {
		j.pace.Yield()
		before, exists := stored[row.Number]
		after, differs, err := row.Change.Apply(before)
		switch {
		case err != nil:
			j.report.Add(subscribercsv.Problem{Row: row.Place, Problem: err.Error()})
			continue
		case !exists:
			j.report.Added++
		case differs:
			j.report.Changed++
		default:
			j.report.Unchanged++
			continue
		}
		changed = append(changed, store.Subscriber{Number: row.Number, Profile: after})
	}
	return changed
}
