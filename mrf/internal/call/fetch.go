package call

import (
	"context"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/prompts"
)

// fetchGrace is how far into a call nothing stands in for a prompt that is on its way. It lets a
// quick origin answer with no blip of tone, and passes for the pause after dialling.
const fetchGrace = 250 * time.Millisecond

// fetches are a call's waits for web URLs and encoders. They run outside the loop.
type fetches struct {
	waits []fetchWait
	// start is that of a service that waits for them, or nil.
	start func() error
}

type fetchWait struct {
	cancel context.CancelFunc
	grace  *loop.Timer // nil if the call cannot do without the prompt
}

// stop ends the waits. The downloads go on for other calls. f may be nil.
func (f *fetches) stop() {
	if f == nil {
		return
	}
	for _, wait := range f.waits {
		wait.cancel()
		wait.grace.Stop()
	}
}

// Prefetch sends for those of the prompts that are web URLs, while the call goes on without them.
// The flow's Reconcile follows each change of their [playlist.Arrival].
func (c *Call) Prefetch(names ...string) {
	for _, name := range names {
		if url := c.Prompts.Expect(name, c.Parties); url != "" {
			c.fetch(name, url, c.Loop().After(fetchGrace, func() {
				c.Prompts.StopExpecting(name)
				c.startIfFetched()
			}))
		}
	}
}

// AfterFetching starts a service once the prompt that it cannot do without has arrived or failed,
// and any that are prefetched have had their grace. A CANCEL is still heard meanwhile.
func (c *Call) AfterFetching(start func() error, name string) error {
	if url := c.Prompts.Expect(name, c.Parties); url != "" {
		c.fetch(name, url, nil)
	}
	if !c.Prompts.IsExpecting() {
		return start()
	}
	c.fetches.start = start
	c.Serve(noFlow{}, ua.Unattended{})
	return nil
}

// addWait has a wait end with the call.
func (c *Call) addWait(cancel context.CancelFunc, grace *loop.Timer) {
	if c.fetches == nil {
		c.fetches = new(fetches)
	}
	c.fetches.waits = append(c.fetches.waits, fetchWait{cancel, grace})
}

func (c *Call) fetch(name, url string, grace *loop.Timer) {
	ctx, cancel := context.WithCancel(context.Background())
	c.addWait(cancel, grace)
	var prompt *prompts.Prompt
	c.Loop().Await(func() (err error) {
		prompt, err = c.Prompts.Fetch(ctx, url)
		return err
	}, func(err error) {
		if !c.over {
			c.Prompts.Settle(name, prompt, err)
			c.startIfFetched()
		}
	})
}

func (c *Call) startIfFetched() {
	if start := c.fetches.start; start != nil && !c.Prompts.IsExpecting() {
		c.fetches.start = nil
		c.FailIf(start())
	}
}
