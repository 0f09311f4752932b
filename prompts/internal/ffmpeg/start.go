package ffmpeg

import (
	"context"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/internal/chore"
)

// startTime is the longest that an ffmpeg counts as starting.
const startTime = 300 * time.Millisecond

// starting holds one for each ffmpeg that has given no output yet. Starting takes a tenth of a second
// of a core, and many at once would outweigh a pacer whatever their priority. Later they wait for us.
var starting = make(chan struct{}, chore.Cores()+1)

// awaitStart returns a function that ends the turn, and may be repeated.
func awaitStart(ctx context.Context) (started func(), err error) {
	select {
	case starting <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	release := sync.OnceFunc(func() { <-starting })
	overdue := time.AfterFunc(startTime, release)
	return func() {
		overdue.Stop()
		release()
	}, nil
}
