package call

import (
	"context"

	"github.com/ims-mrf/mrf/mrf/internal/playlist"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

// fetching is the flow of a call that waits for its prompts.
type fetching struct {
	noFlow
	cancel context.CancelFunc
}

func (f fetching) Release(Ending) { f.cancel() }

// AfterFetching starts a service once those of its prompts that are web URLs have arrived,
// or failed. The fetch runs outside the loop, so that a CANCEL is still heard.
func (c *Call) AfterFetching(start func() error, names ...string) error {
	urls := playlist.WebURLs(names)
	if urls == nil {
		return start()
	}
	ctx, cancel := context.WithCancel(context.Background())
	c.Serve(fetching{cancel: cancel}, ua.Unattended{})
	var fetched playlist.Fetched
	c.Loop().Await(func() error {
		defer cancel()
		fetched = c.Prompts.Fetch(ctx, urls)
		return nil
	}, func(error) {
		if !c.over {
			c.Prompts.Keep(fetched)
			c.FailIf(start())
		}
	})
	return nil
}
