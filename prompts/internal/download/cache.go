// Package download fetches files from under allowed URL prefixes, and caches what is made
// of them. Its errors quote no URL.
package download

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/ims-mrf/mrf/prompts/internal/scratch"
)

const (
	// retryAfter is how long a failure is remembered.
	retryAfter = 5 * time.Second
	// An expired copy stands in for up to maxStale, if its origin is down or needs longer
	// than patience.
	maxStale = 24 * time.Hour
	patience = time.Second
)

// Limits bounds a Cache.
type Limits struct {
	FileSize          int64
	Transfer, Loading time.Duration // of one file, with its redirects; of making its value
	InFlight, Entries int
	Loads             int   // at once
	Memory            int64 // of all values
}

// File is a download that has arrived.
type File struct {
	*os.File
	Source      *url.URL // after redirects
	ContentType string
	NoStore     bool // RFC 9111 section 5.2.2.5
}

// Loader makes a value of a file, and says how many bytes the value holds.
type Loader[T any] func(context.Context, File) (*T, int64, error)

// Cache holds the values of URLs. It has a goroutine only for a fetch in flight.
type Cache[T any] struct {
	limits    Limits
	load      Loader[T]
	log       *slog.Logger
	transport http.RoundTripper
	loads     chan struct{}

	succeeded, failed atomic.Uint64

	mu      sync.Mutex
	entries *simplelru.LRU[key, entry[T]]
	memory  int64
	flights map[key]*flight[T]
}

// key has the prefixes too, since they decide which redirects are followed.
type key struct{ url, prefixes string }

func keyOf(target *url.URL, prefixes []string) key {
	return key{target.String(), strings.Join(prefixes, " ")}
}

// entry is a value or an error.
type entry[T any] struct {
	value *T
	size  int64
	err   error
	version
	freshUntil, usableUntil time.Time
}

func (e entry[T]) canStandIn() bool { return e.value != nil && time.Now().Before(e.usableUntil) }

type flight[T any] struct {
	done    chan struct{}
	overdue time.Time
	result  entry[T]
}

// NewCache makes an empty cache. Each limit must be positive.
func NewCache[T any](limits Limits, load Loader[T], log *slog.Logger) *Cache[T] {
	c := &Cache[T]{
		limits: limits, load: load, log: log, transport: newTransport(),
		loads: make(chan struct{}, limits.Loads), flights: map[key]*flight[T]{},
	}
	c.entries, _ = simplelru.NewLRU(limits.Entries, func(_ key, e entry[T]) { c.memory -= e.size }) // fails only for no entries
	return c
}

// Get returns a URL's value. Callers share one fetch, so ctx ends only this caller's wait.
func (c *Cache[T]) Get(ctx context.Context, rawURL string, prefixes []string) (*T, error) {
	target, err := Permit(rawURL, prefixes)
	if err != nil {
		return nil, err
	}
	held, f := c.join(ctx, target, prefixes)
	if f == nil {
		return held.value, held.err
	}
	var overdue <-chan time.Time
	if held.canStandIn() {
		overdue = time.After(time.Until(f.overdue))
	}
	select {
	case <-f.done:
		return f.result.value, f.result.err
	case <-overdue:
		return held.value, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Peek fetches nothing. If fresh, it returns what Get would; otherwise any value that can stand in.
func (c *Cache[T]) Peek(rawURL string, prefixes []string) (value *T, fresh bool, err error) {
	target, err := Permit(rawURL, prefixes)
	if err != nil {
		return nil, true, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	switch held, _ := c.entries.Get(keyOf(target, prefixes)); {
	case time.Now().Before(held.freshUntil):
		return held.value, true, held.err
	case held.canStandIn():
		return held.value, false, nil
	}
	return nil, false, nil
}

// Counts returns how many fetches have ended in each way.
func (c *Cache[T]) Counts() (succeeded, failed uint64) { return c.succeeded.Load(), c.failed.Load() }

// join returns what is held, and the flight to wait for unless that is the answer.
func (c *Cache[T]) join(ctx context.Context, target *url.URL, prefixes []string) (entry[T], *flight[T]) {
	k := keyOf(target, prefixes)
	c.mu.Lock()
	defer c.mu.Unlock()
	held, _ := c.entries.Get(k)
	switch f, full := c.flights[k], len(c.flights) >= c.limits.InFlight; {
	case time.Now().Before(held.freshUntil):
		return held, nil
	case f != nil:
		return held, f
	case full && held.canStandIn():
		return held, nil
	case full:
		return entry[T]{err: fmt.Errorf("%d other URLs are being fetched", len(c.flights))}, nil
	}
	f := &flight[T]{done: make(chan struct{}), overdue: time.Now().Add(patience)}
	c.flights[k] = f
	go func() {
		defer close(f.done)
		var err error
		if f.result, err = c.refresh(context.WithoutCancel(ctx), target, prefixes, held); err != nil {
			c.failed.Add(1)
			f.result = afterFailure(held, err)
			c.log.Warn("prompt could not be fetched", "url", Redact(k.url), "reason", err, "last_good_version_kept", f.result.value != nil)
		} else {
			c.succeeded.Add(1)
		}
		c.land(k, f.result)
	}()
	return held, f
}

func afterFailure[T any](held entry[T], err error) entry[T] {
	if _, down := errors.AsType[outage](err); !down || !held.canStandIn() {
		held = entry[T]{err: err}
	}
	held.freshUntil = time.Now().Add(retryAfter)
	return held
}

func (c *Cache[T]) land(k key, e entry[T]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.flights, k)
	c.entries.Remove(k)
	if e.has("no-store") {
		return
	}
	c.entries.Add(k, e)
	for c.memory += e.size; c.memory > c.limits.Memory; {
		c.entries.RemoveOldest()
	}
}

// refresh asks the origin, and returns held with new dates or else a new entry.
func (c *Cache[T]) refresh(ctx context.Context, target *url.URL, prefixes []string, held entry[T]) (entry[T], error) {
	transfer, cancel := context.WithTimeout(ctx, c.limits.Transfer)
	defer cancel()
	response, source, err := get(transfer, c.transport, target, prefixes, held.version)
	if err != nil {
		return entry[T]{}, err
	}
	defer response.Body.Close()
	e := held
	if response.StatusCode == http.StatusOK {
		file, err := scratch.New()
		if err != nil {
			return entry[T]{}, explain(transfer, err)
		}
		defer file.Close()
		if err := save(transfer, response, file.File, c.limits.FileSize); err != nil {
			return entry[T]{}, err
		}
		noStore := terms{}.updated(response.Header).has("no-store")
		if e, err = c.convert(ctx, File{file.File, source, response.Header.Get("Content-Type"), noStore}); err != nil {
			return entry[T]{}, err
		}
	}
	e.version = version{source.String(), e.updated(response.Header)}
	e.freshUntil = time.Now().Add(e.lifetime(response.Header))
	if e.usableUntil = e.freshUntil; !e.has("no-cache") && !e.has("must-revalidate") {
		e.usableUntil = e.freshUntil.Add(maxStale)
	}
	return e, nil
}

func (c *Cache[T]) convert(ctx context.Context, file File) (e entry[T], err error) {
	ctx, cancel := context.WithTimeout(ctx, c.limits.Loading)
	defer cancel()
	defer func() {
		if fault := recover(); fault != nil { // a decoder's fault must not end the other calls
			err = errors.New("it could not be decoded")
		}
	}()
	select {
	case c.loads <- struct{}{}:
		defer func() { <-c.loads }()
		e.value, e.size, err = c.load(ctx, file)
	case <-ctx.Done():
		err = ctx.Err()
	}
	switch {
	case err != nil && ctx.Err() != nil:
		return e, outage{fmt.Errorf("it was not converted within %v", c.limits.Loading)}
	case err == nil && e.size > c.limits.Memory:
		return e, fmt.Errorf("it would take more than the limit of %d bytes of memory", c.limits.Memory)
	}
	return e, err
}
