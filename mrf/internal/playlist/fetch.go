package playlist

import (
	"context"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/prompts"
)

// Fetched is the outcome of each web URL of a call.
type Fetched map[string]lookUp

type lookUp struct {
	prompt *prompts.Prompt
	err    error
}

// WebURLs returns those of the names that must be fetched before they can be found.
func WebURLs(names []string) (urls []string) {
	for _, name := range names {
		if scheme, _, found := strings.Cut(name, "://"); found && (strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https")) {
			urls = append(urls, name)
		}
	}
	return urls
}

// Fetch blocks, so it runs outside the call's loop. The URLs are fetched side by side, so that
// a call sits through one time limit at most.
func (f *Finder) Fetch(ctx context.Context, urls []string) Fetched {
	results := make([]lookUp, len(urls))
	loop.Together(len(urls), func(i int) {
		results[i].prompt, results[i].err = f.library.Fetch(ctx, urls[i], f.config.Prompts.Fetch)
	})
	fetched := Fetched{}
	for i, url := range urls {
		fetched[url] = results[i]
	}
	return fetched
}

// Keep lets Find find what was fetched.
func (f *Finder) Keep(fetched Fetched) { f.fetched = fetched }
