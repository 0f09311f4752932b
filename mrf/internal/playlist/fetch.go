package playlist

import (
	"context"
	"errors"
	"strings"

	"github.com/ims-mrf/mrf/internal/placeholder"
	"github.com/ims-mrf/mrf/prompts"
)

// Arrival is how far a prompt has come. Only a web URL is ever on its way.
type Arrival uint8

// The arrivals.
const (
	Settled  Arrival = iota // it is here, or it has failed
	Expected                // it is on its way, and worth a silent wait
	Late                    // it is on its way, and something must stand in for it
)

var errOnItsWay = errors.New("it is still being fetched")

// Fetched is the outcome so far of each web URL of a call.
type Fetched map[string]lookUp

type lookUp struct {
	prompt  *prompts.Prompt
	err     error
	arrival Arrival
}

func isWebURL(name string) bool {
	scheme, _, found := strings.Cut(name, "://")
	return found && (strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https"))
}

// Expect returns the URL that must now be fetched for a name, or "". One that is cached, or
// known to fail, is settled at once.
func (f *Finder) Expect(name string, parties func() placeholder.Parties) (url string) {
	if _, known := f.fetched[name]; known || !isWebURL(name) {
		return ""
	}
	if url = name; placeholder.IsIn(name) {
		url = parties().InURL(name)
	}
	prompt, fresh, err := f.library.Cached(url, f.config.Prompts.Fetch)
	result := lookUp{prompt: prompt, err: err}
	if !fresh {
		result.err, result.arrival = errOnItsWay, Expected
	}
	if f.fetched == nil {
		f.fetched = Fetched{}
	}
	f.fetched[name] = result
	if fresh {
		return ""
	}
	return url
}

// Fetch blocks, so it runs outside the call's loop. Settle takes its results.
func (f *Finder) Fetch(ctx context.Context, url string) (*prompts.Prompt, error) {
	return f.library.Fetch(ctx, url, f.config.Prompts.Fetch)
}

// Settle lets Find find what was fetched.
func (f *Finder) Settle(name string, prompt *prompts.Prompt, err error) {
	f.fetched[name] = lookUp{prompt: prompt, err: err}
}

// StopExpecting makes a URL late, unless it has settled or an expired copy will do.
func (f *Finder) StopExpecting(name string) {
	switch result := f.fetched[name]; {
	case result.arrival != Expected:
	case result.prompt != nil:
		f.Settle(name, result.prompt, nil)
	default:
		f.fetched[name] = lookUp{err: errOnItsWay, arrival: Late}
	}
}

// Arrival says how far a prompt has come.
func (f *Finder) Arrival(name string) Arrival { return f.fetched[name].arrival }

// IsExpecting reports whether any prompt is Expected.
func (f *Finder) IsExpecting() bool {
	for _, result := range f.fetched {
		if result.arrival == Expected {
			return true
		}
	}
	return false
}
