package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ims-mrf/mrf/bench/internal/load"
	"github.com/ims-mrf/mrf/bench/internal/sink"
	"github.com/ims-mrf/mrf/internal/sleep"
	"github.com/ims-mrf/mrf/mrf/caller"
)

const (
	changesTarget = 1000 // a second
	// unheardLine is the tap's line for calls whose audio is not judged. It is beyond those of the streams.
	unheardLine = sink.MaxStreams - 1
	streamRate  = 500
)

// measureChanges changes profiles as fast as the server takes them, while streams play.
func (b *bench) measureChanges(ctx context.Context, n *node) error {
	streams, err := b.play(ctx, n)
	if err != nil {
		return err
	}
	defer streams.HangUp()

	var changes atomic.Int64
	n.tap.Read(func(int, []byte, time.Duration) {})
	began := time.Now()
	work, ctx := errgroup.WithContext(ctx)
	for range b.writers {
		work.Go(func() (err error) {
			for err == nil && time.Since(began) < b.window {
				change := int(changes.Add(1))                                 // so that none leaves a profile as it was
				err = n.putProfile(ctx, subscriber(rand.IntN(b.subscribers)), //nolint:gosec // it is no secret
					fmt.Sprintf(`{"ringback": [{"play": [%q]}], "forward": [{"when": ["unreachable"], "to": %q}]}`, tune(change), number(targetPrefix, change)))
			}
			return err
		})
	}
	cadence, unheard := b.listen(ctx, n.tap)
	if err := work.Wait(); err != nil {
		return err
	}
	rate := float64(changes.Load()) / time.Since(began).Seconds()

	b.table.Row(fmt.Sprintf("Changes through the API, from %d clients", b.writers), fmt.Sprintf("%.0f a second", rate),
		fmt.Sprint(changesTarget, " a second"), rate >= changesTarget)
	pace := cadence.String()
	if unheard > 0 {
		pace = fmt.Sprintf("%d fell silent", unheard)
	}
	b.table.Row(fmt.Sprintf("Packets of %d streams meanwhile", b.streams), pace, "no gap", unheard == 0 && !cadence.HasGap())
	return nil
}

// play returns once all the streams have begun. The nth goes to the tap's nth line.
func (b *bench) play(ctx context.Context, n *node) (*load.Group, error) {
	dialer, err := n.phone.NewDialer(caller.Request{URI: "sip:rbt@" + n.Addr + ";play=" + tune(0)})
	if err != nil {
		return nil, err
	}
	streams := load.NewGroup(load.Plan{
		Dial:  func(how caller.Dialing) load.Line { return dialer.Dial(how) },
		Media: n.tap.Addr, IsUp: func(e caller.Event) bool { return e.Source.IsValid() }, Hold: load.UntilHangUp,
	})
	streams.Place(ctx, b.streams, streamRate)
	for streams.Counts().Pending > 0 && ctx.Err() == nil { // each is up or has failed within a time
		time.Sleep(10 * time.Millisecond)
	}
	if up := streams.Counts().Up; up < b.streams {
		failures, _ := streams.HangUp()
		return nil, fmt.Errorf("only %d of %d streams began: %v", up, b.streams, failures)
	}
	return streams, nil
}

// listen returns the streams' worst pace in the window, and how many sent nothing in its second half.
func (b *bench) listen(ctx context.Context, tap *sink.Tap) (worst sink.Cadence, unheard int) {
	cadences, lasted := make([]sink.Cadence, b.streams), map[int]bool{}
	for began := time.Now(); time.Since(began) < b.window && sleep.For(ctx, 10*time.Millisecond); {
		isLate := time.Since(began) > b.window/2
		tap.Read(func(line int, _ []byte, at time.Duration) {
			if line >= len(cadences) {
				return
			}
			if cadences[line].Add(at); isLate {
				lasted[line] = true
			}
		})
	}
	for _, cadence := range cadences {
		worst.Merge(cadence)
	}
	return worst, b.streams - len(lasted)
}
