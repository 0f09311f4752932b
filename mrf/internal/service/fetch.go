package service

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

// fetchedPrompt is the outcome of one http(s) name.
type fetchedPrompt struct {
	prompt *prompts.Prompt
	err    error
}

func isWebURL(name string) bool {
	scheme, _, _ := strings.Cut(name, "://")
	return len(scheme) < len(name) && (strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https"))
}

// webQuery matches from an http(s) URL to the end of the text, whether or not it is escaped.
var webQuery = regexp.MustCompile(`(?is)(https?(?::|%3A).*?)(?:\?|%3F).*`)

// withoutQuery cuts a prompt's name, or a SIP URI that holds one, where a query begins. A query
// may be a credential.
func withoutQuery(text string) string {
	if !strings.ContainsAny(text, "?%") {
		return text
	}
	return webQuery.ReplaceAllString(text, "$1")
}

// fetching is a call that waits for its prompts to be fetched.
type fetching struct {
	ua.Unattended
	call   *call
	cancel context.CancelFunc
}

func (f fetching) Ended(end ua.End)     { f.call.callerEnded(end) }
func (f fetching) release(sipmsg.Reply) { f.cancel() }
func (fetching) played(rtpengine.Event) {}

// afterFetching starts a service once those of its prompts that are web URLs have arrived,
// or failed. The fetch runs outside the loop, so that a CANCEL is still heard.
func (c *call) afterFetching(start func() *refusal, names ...string) *refusal {
	if !slices.ContainsFunc(names, isWebURL) {
		return start()
	}
	urls := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !isWebURL(name) })
	ctx, cancel := context.WithCancel(context.Background())
	waiting := fetching{call: c, cancel: cancel}
	c.flow = waiting
	c.in.Handle(waiting)
	results := make([]fetchedPrompt, len(urls))
	c.in.Loop().Await(func() error {
		defer cancel()
		// Side by side, so that a call sits through one time limit at most.
		loop.Together(len(urls), func(i int) {
			results[i].prompt, results[i].err = c.board.parts.Prompts.Fetch(ctx, urls[i], c.config.Prompts.Fetch)
		})
		return nil
	}, func(error) {
		if c.over {
			return
		}
		c.fetched = map[string]fetchedPrompt{}
		for i, url := range urls {
			c.fetched[url] = results[i]
		}
		c.begin(start)
	})
	return nil
}
