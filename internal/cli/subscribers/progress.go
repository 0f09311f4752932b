package subscribers

import (
	"context"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/internal/sleep"
)

// A terminal has one line that is written over, and a log a line now and then.
const (
	terminalInterval = 250 * time.Millisecond
	logInterval      = 2 * time.Second
	progressWidth    = 60
)

// showProgress shows what describe says, unless that is nothing, until stop returns.
func showProgress(ctx context.Context, to io.Writer, describe func(context.Context) string) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var showing sync.WaitGroup
	showing.Go(func() {
		interval, show := logInterval, func(text string) { fmt.Fprintln(to, text) }
		if isTerminal(to) {
			interval, show = terminalInterval, func(text string) { fmt.Fprintf(to, "\r%-*s\r", progressWidth, text) }
			defer show("")
		}
		for sleep.For(ctx, interval) {
			if text := describe(ctx); text != "" {
				show(text)
			}
		}
	})
	return func() {
		cancel()
		showing.Wait()
	}
}

func isTerminal(w io.Writer) bool {
	file, isFile := w.(*os.File)
	if !isFile {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

// megabytes leaves out a total that is not known.
func megabytes(done, total int64) string {
	if total <= 0 {
		return fmt.Sprintf("%.1f MB", float64(done)/1e6)
	}
	return fmt.Sprintf("%.1f of %.1f MB", float64(done)/1e6, float64(total)/1e6)
}
