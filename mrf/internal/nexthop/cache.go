package nexthop

import (
	"container/list"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
)

const (
	maxEntries  = 10_000
	maxInFlight = 1024
	// maxUrgentInFlight leaves room that ordinary calls cannot take.
	maxUrgentInFlight = 2 * maxInFlight
	// failureTTL spares the next calls the wait for a dead server (RFC 2308 section 7).
	failureTTL = 5 * time.Second
)

var errBusy = errors.New("too many DNS queries are in progress")

// answer is shared, and never changed. With no records and no error, there are none.
type answer struct {
	records []dns.RR
	err     error
}

type entry struct {
	question
	answer
	expires time.Time
}

// flight is a query in progress. It ends early when the last who waits for it has left.
type flight struct {
	answer              // set when done is closed
	fault   *loop.Fault // instead of an answer; it is passed on to those who wait
	done    chan struct{}
	waiting int
	cancel  context.CancelFunc
}

// cache keeps answers for their TTL, and merges identical queries.
type cache struct {
	client *client

	mu      sync.Mutex
	entries map[question]*list.Element
	byUse   list.List // of *entry, the latest first
	flights map[question]*flight
}

func newCache(client *client) *cache {
	return &cache{client: client, entries: map[question]*list.Element{}, flights: map[question]*flight{}}
}

// records asks for the records of one type, and traces them.
func records[T dns.RR](ctx context.Context, r *Resolver, from *cache, name string, kind uint16) ([]T, error) {
	step, shown := dns.TypeToString[kind], strings.TrimSuffix(name, ".")
	got := from.get(ctx, question{dns.CanonicalName(name), kind})
	if got.err != nil {
		r.tracef(step, "%s: %v", shown, got.err)
		return nil, fmt.Errorf("%s of %s: %w", step, shown, got.err)
	}
	var found []T
	for _, record := range got.records {
		if typed, ok := record.(T); ok {
			found = append(found, typed)
			if r.config.Trace != nil {
				header := record.Header()
				r.tracef(step, "%s: %s (TTL %d s)", shown, strings.TrimPrefix(record.String(), header.String()), header.Ttl)
			}
		}
	}
	if found == nil {
		r.tracef(step, "%s: none", shown)
	}
	return found, nil
}

func (c *cache) get(ctx context.Context, q question) answer {
	known, f := c.join(ctx, q)
	if f == nil {
		return known
	}
	select {
	case <-f.done:
		if f.fault != nil {
			panic(f.fault)
		}
		return f.answer
	case <-ctx.Done():
		c.leave(q, f)
		return answer{err: whyEnded(ctx)}
	}
}

func whyEnded(ctx context.Context) error {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return errSilence
	}
	return ctx.Err()
}

// join returns an answer, or else the flight that will bring one. At the limit a query fails
// at once: in a queue, it would wait for other names.
func (c *cache) join(ctx context.Context, q question) (answer, *flight) {
	c.mu.Lock()
	defer c.mu.Unlock()
	urgent := isUrgent(ctx)
	if element := c.entries[q]; element != nil {
		if e := element.Value.(*entry); !time.Now().Before(e.expires) {
			c.remove(element)
		} else if e.err == nil || !urgent {
			c.byUse.MoveToFront(element)
			return e.answer, nil
		}
	}
	f, limit := c.flights[q], maxInFlight
	if urgent {
		limit = maxUrgentInFlight
	}
	switch {
	case ctx.Err() != nil:
		return answer{err: whyEnded(ctx)}, nil
	case f == nil && len(c.flights) >= limit:
		return answer{err: errBusy}, nil
	case f == nil:
		ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
		f = &flight{done: make(chan struct{}), cancel: cancel}
		c.flights[q] = f
		go c.fly(ctx, q, f)
	}
	f.waiting++
	return answer{}, f
}

func (c *cache) leave(q question, f *flight) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if f.waiting--; f.waiting == 0 && c.flights[q] == f {
		delete(c.flights, q)
		f.cancel()
	}
}

func (c *cache) fly(ctx context.Context, q question, f *flight) {
	defer f.cancel()
	defer close(f.done)
	var ttl time.Duration
	f.fault = loop.Catch(func() {
		if f.records, ttl, f.err = c.client.resolve(ctx, q); f.err != nil {
			ttl = failureTTL
		}
	})

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.flights[q] != f {
		return
	}
	delete(c.flights, q)
	if failure := c.entries[q]; failure != nil {
		c.remove(failure)
	}
	if ttl > 0 {
		if len(c.entries) >= maxEntries {
			c.remove(c.byUse.Back())
		}
		c.entries[q] = c.byUse.PushFront(&entry{q, f.answer, time.Now().Add(ttl)})
	}
}

func (c *cache) remove(element *list.Element) {
	delete(c.entries, c.byUse.Remove(element).(*entry).question)
}
