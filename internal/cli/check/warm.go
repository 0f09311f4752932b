package check

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/ims-mrf/mrf/internal/cli/interrupt"
	"github.com/ims-mrf/mrf/internal/cli/owner"
	"github.com/ims-mrf/mrf/prompts"
)

// progressInterval keeps a run of hours to a log that can be read.
const progressInterval = 5 * time.Second

// warm fills the cache. What is done stays there if it is interrupted.
func warm(options prompts.Options, w io.Writer) error {
	dir := options.Cache.Dir
	if dir == "" {
		return errors.New("--warm needs a cache: give --state, and a prompts.cache_size other than off")
	}
	if err := owner.Check(filepath.Dir(dir)); err != nil {
		return err
	}
	options.Patience = time.Nanosecond // Warm examines the files, and shows its progress
	library, err := prompts.Open(options)
	if err != nil {
		return err
	}
	ctx, stop := interrupt.Context()
	defer stop()
	fmt.Fprintf(w, "Encoding the prompts into %s.\n", printable(dir))
	var last prompts.Progress
	start, shown := time.Now(), time.Now()
	err = library.Warm(ctx, func(p prompts.Progress) {
		if last = p; time.Since(shown) >= progressInterval {
			shown = time.Now()
			left := time.Since(start) / time.Duration(p.Done) * time.Duration(p.Total-p.Done)
			fmt.Fprintf(w, "%d of %d prompts, %d MiB, about %v to go\n", p.Done, p.Total, p.Bytes>>20, left.Round(time.Second))
		}
	})
	switch {
	case ctx.Err() != nil:
		return fmt.Errorf("interrupted after %d of %d prompts; run it again to go on", last.Done, last.Total)
	case errors.Is(err, prompts.ErrCacheTooSmall):
		return fmt.Errorf("%w: raise prompts.cache_size, or list fewer rtp.codecs", err)
	case err != nil:
		return fmt.Errorf("the cache could not be filled: %w", err)
	}
	fmt.Fprintf(w, "The cache is warm: %s in %.1f MiB, of which %d had to be encoded, in %v.\n\n",
		count(last.Done, "prompt"), float64(last.Bytes)/(1<<20), last.Encoded, time.Since(start).Round(100*time.Millisecond))
	return nil
}
