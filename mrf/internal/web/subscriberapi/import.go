package subscriberapi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
	"github.com/ims-mrf/mrf/mrf/internal/subscribercsv"
)

const batchRows = 1000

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

// importJob reads its file twice. The first pass checks it, and holds nothing of the store's. The second is one transaction.
type importJob struct {
	*api
	spool *spool
	file  subscribercsv.File
	pace  chore.Pace
}

var errProblems = errors.New("the file has problems")

func (j *importJob) run(ctx context.Context, dryRun bool) (report, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, transferTime, fmt.Errorf("the import took longer than %d minutes", transferTime/time.Minute))
	defer cancel()
	result := report{DryRun: dryRun, Findings: subscribercsv.Findings{Problems: []subscribercsv.Problem{}, Warnings: []string{}}}
	err := j.check(ctx, &result)
	if err == nil && result.ProblemCount == 0 && !dryRun {
		err = j.write(ctx, &result)
	}
	if result.ProblemCount == 0 {
		return result, err
	}
	result.counts, result.Error = counts{}, "nothing was imported: "+result.Problems[0].String()
	if more := result.ProblemCount - 1; more > 0 {
		result.Error += fmt.Sprintf(" (and %d more)", more)
	}
	return result, nil
}

// check also compares the rows with the store, if no second pass will.
func (j *importJob) check(ctx context.Context, result *report) error {
	j.progress.update(func(now *position) { *now = position{State: checking, TotalBytes: now.Bytes} })
	tunes := j.newTuneCheck()
	stored := func(numbers []subscriber.Number) (map[subscriber.Number]subscriber.Profile, error) {
		return j.Store.Profiles(ctx, numbers)
	}
	return j.eachBatch(ctx, &result.Findings, func(rows []subscribercsv.Row) (err error) {
		result.Rows += len(rows)
		for _, row := range rows {
			j.pace.Yield()
			for warning := range tunes.warnings(row.Change.Tunes()) {
				result.Warn("row %d: %s", row.Place, warning)
			}
		}
		if result.DryRun && result.ProblemCount == 0 {
			_, err = j.compare(rows, stored, result)
		}
		return err
	})
}

func (j *importJob) write(ctx context.Context, result *report) error {
	j.progress.update(func(now *position) {
		*now = position{State: writing, TotalRows: result.Rows, TotalBytes: now.TotalBytes}
	})
	return j.Store.Import(ctx, func(batch *store.Batch) error {
		var again subscribercsv.Findings // as in the first pass, unless the disk is at fault
		err := j.eachBatch(ctx, &again, func(rows []subscribercsv.Row) error {
			changed, err := j.compare(rows, batch.Profiles, result)
			if err != nil {
				return err
			}
			return batch.Put(changed)
		})
		if err == nil && result.ProblemCount+again.ProblemCount > 0 {
			return errProblems
		}
		return err
	})
}

func (j *importJob) eachBatch(ctx context.Context, findings *subscribercsv.Findings, take func([]subscribercsv.Row) error) error {
	rows := make([]subscribercsv.Row, 0, batchRows)
	flush := func() error {
		if err := take(rows); err != nil {
			return err
		}
		offset, _ := j.spool.Seek(0, io.SeekCurrent) // it is only shown
		j.progress.update(func(now *position) { now.Rows, now.Bytes = now.Rows+len(rows), offset })
		rows = rows[:0]
		return nil
	}
	for row, err := range j.file.Rows(ctx, findings) {
		if err != nil {
			return err
		}
		if rows = append(rows, row); len(rows) == batchRows {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	return flush()
}

// compare counts what the rows do to the stored profiles, and returns those that they change.
func (j *importJob) compare(
	rows []subscribercsv.Row, stored func([]subscriber.Number) (map[subscriber.Number]subscriber.Profile, error), result *report,
) ([]store.Subscriber, error) {
	numbers := make([]subscriber.Number, len(rows))
	for i, row := range rows {
		numbers[i] = row.Number
	}
	profiles, err := stored(numbers)
	if err != nil {
		return nil, err
	}
	changed := make([]store.Subscriber, 0, len(rows))
	for _, row := range rows {
		j.pace.Yield()
		before, exists := profiles[row.Number]
		after, differs, err := row.Change.Apply(before)
		switch {
		case err != nil:
			result.Add(subscribercsv.Problem{Row: row.Place, Problem: err.Error()})
			continue
		case !exists:
			result.Added++
		case differs:
			result.Changed++
		default:
			result.Unchanged++
			continue
		}
		changed = append(changed, store.Subscriber{Number: row.Number, Profile: after})
	}
	return changed, nil
}
