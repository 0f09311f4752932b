// Package profiles finds a subscriber's profile for a call, in the store or at the operator's own
// service. A source that is slow or dead holds a call up only briefly: the last known profile stands in.
package profiles

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"
	"golang.org/x/time/rate"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

const (
	// Deadline is the longest that a call waits for all its sources, and patience for one.
	Deadline = 180 * time.Millisecond
	patience = 150 * time.Millisecond
	// queryTime lets an answer that is too late for its own call serve the next.
	queryTime = 2 * time.Second
	// maxQueries bounds those under way at each kind of source.
	maxQueries = 1024
	// warningInterval is the least time between two warnings about a kind of source.
	warningInterval = 10 * time.Second
)

// Source is a kind of place that has profiles.
type Source string

// The sources.
const (
	Store  Source = "store"
	Lookup Source = "lookup"
)

// Result is how a query ended.
type Result string

// The results. The last two are a source's failures.
const (
	Found     Result = "found"
	None      Result = "none"
	LastKnown Result = "last_known"
	Unknown   Result = "unknown"
)

// Sources and Results are all of each.
var (
	Sources = []Source{Store, Lookup}
	Results = []Result{Found, None, LastKnown, Unknown}
)

// Answer has a nil Profile if the subscriber has none, or it is Unknown. The Profile must not be changed.
type Answer struct {
	Profile *subscriber.Profile
	Result  Result
	// Err is the source's fault, for LastKnown and Unknown.
	Err error
}

// Options are what a Directory works with. Any may be nil.
type Options struct {
	// Stored reads the store. It gives nil for a number that has no profile.
	Stored func(context.Context, subscriber.Number) (*subscriber.Profile, error)
	// Transport replaces the network, for tests in fake time.
	Transport http.RoundTripper
	Observe   func(Source, Result, time.Duration)
	Log       *slog.Logger
}

// Directory may be used from any goroutine.
type Directory struct {
	options        Options
	service        *service
	known          *known
	store, lookups source
	shared         singleflight.Group

	closing context.Context
	close   context.CancelFunc
	mu      sync.RWMutex // orders a query's start and Close
	queries sync.WaitGroup
}

type source struct {
	name     Source
	places   chan struct{}
	warnings rate.Sometimes
}

// New starts nothing.
func New(options Options) *Directory {
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	if options.Observe == nil {
		options.Observe = func(Source, Result, time.Duration) {}
	}
	d := &Directory{
		options: options, service: newService(options.Transport), known: newKnown(),
		store:   source{Store, make(chan struct{}, maxQueries), rate.Sometimes{Interval: warningInterval}},
		lookups: source{Lookup, make(chan struct{}, maxQueries), rate.Sometimes{Interval: warningInterval}},
	}
	d.closing, d.close = context.WithCancel(context.Background())
	return d
}

// Close ends the queries that are under way, and waits for them.
func (d *Directory) Close() {
	d.mu.Lock()
	d.close()
	d.mu.Unlock()
	d.queries.Wait()
	d.service.client.CloseIdleConnections()
}

// Changed hears of a write to the store, so that what is last known is no older. A nil profile was deleted.
func (d *Directory) Changed(number subscriber.Number, profile *subscriber.Profile) {
	d.known.put(string(number), knowledge{profile: profile})
}

var (
	errLate    = errors.New("it has not answered in time")
	errCrowded = errors.New("too many queries are waiting for it")
)

// Find returns by the end of ctx, or sooner, whatever the source does. The checker is for what a service sends.
func (d *Directory) Find(ctx context.Context, query subscriber.Query, checker subscriber.Checker) Answer {
	from, key, began := &d.lookups, query.URL, time.Now()
	if query.URL == "" {
		if d.options.Stored == nil {
			return Answer{Result: None}
		}
		from, key = &d.store, string(query.Number)
	}
	answer := d.answer(ctx, from, key, func(ctx context.Context) (knowledge, error) {
		if from.name == Lookup {
			return d.service.get(ctx, query, checker)
		}
		profile, err := d.options.Stored(ctx, query.Number)
		return knowledge{profile: profile}, err
	})
	if errors.Is(ctx.Err(), context.Canceled) { // the caller has gone, which says nothing of the source
		return answer
	}
	d.options.Observe(from.name, answer.Result, time.Since(began))
	if answer.Err != nil {
		from.warnings.Do(func() {
			log := d.options.Log
			if from.name == Lookup {
				log = log.With("peer", hostOf(query.URL))
			}
			log.Warn("calls go on with the last known profile, or none", "source", string(from.name), "reason", answer.Err)
		})
	}
	return answer
}

type reader func(context.Context) (knowledge, error)

type reading struct {
	knowledge
	err error
}

func (d *Directory) answer(ctx context.Context, from *source, key string, read reader) Answer {
	last, isKnown := d.known.get(key)
	now := reading{knowledge: last}
	if !time.Now().Before(last.freshUntil) {
		now = await(ctx, d.start(from, key, read))
	}
	switch {
	case now.err == nil && now.profile != nil:
		return Answer{Profile: now.profile, Result: Found}
	case now.err == nil:
		return Answer{Result: None}
	case isKnown:
		return Answer{last.profile, LastKnown, now.err}
	}
	return Answer{Result: Unknown, Err: now.err}
}

func await(ctx context.Context, done <-chan reading) reading {
	late := time.NewTimer(patience)
	defer late.Stop()
	select {
	case r := <-done:
		return r
	case <-late.C:
	case <-ctx.Done():
	}
	select {
	case r := <-done: // on a busy server, both may have come while we waited for a core
		return r
	default:
		return reading{err: errLate}
	}
}

// start runs a query, which may outlast its call.
func (d *Directory) start(from *source, key string, read reader) <-chan reading {
	done := make(chan reading, 1)
	d.mu.RLock()
	defer d.mu.RUnlock()
	if err := d.closing.Err(); err != nil {
		done <- reading{err: err}
		return done
	}
	select {
	case from.places <- struct{}{}:
		d.queries.Go(func() {
			defer func() { <-from.places }()
			done <- d.query(from, key, read)
		})
	default:
		done <- reading{err: errCrowded}
	}
	return done
}

// query lets calls share a request to a service. A read of the store that began before a change must not be joined.
func (d *Directory) query(from *source, key string, read reader) reading {
	if from.name == Store {
		return d.read(key, read)
	}
	shared, _, _ := d.shared.Do(key, func() (any, error) { return d.read(key, read), nil })
	return shared.(reading)
}

func (d *Directory) read(key string, read reader) (r reading) {
	ctx, cancel := context.WithTimeout(d.closing, queryTime)
	defer cancel()
	if fault := loop.Catch(func() { r.knowledge, r.err = read(ctx) }); fault != nil {
		return reading{err: fault}
	}
	if r.err == nil {
		d.known.put(key, r.knowledge)
	}
	return r
}
