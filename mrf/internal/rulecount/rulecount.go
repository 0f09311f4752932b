// Package rulecount counts the calls that each rule has taken on this node, by the rule's name.
package rulecount

import (
	"maps"
	"sync"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/chore"
)

const (
	// maxSeries bounds the metric. Rules get a series in the order of their first calls.
	maxSeries = 1000
	// reservedSeries are for rules that are off in the file, whose first call comes late and matters.
	reservedSeries = 100
	// Overflow is the series of all the rules that have none of their own.
	Overflow = "(other)"
)

// Counts is safe for concurrent use.
type Counts struct {
	mu    sync.Mutex
	calls map[string]uint64
	// unclaimed has, during Keep, the counts whose rules it has yet to meet.
	unclaimed map[string]uint64
	series    map[string]uint64
}

// New has counted nothing.
func New() *Counts {
	return &Counts{calls: map[string]uint64{}, series: map[string]uint64{Overflow: 0}}
}

// Add counts one call.
func (c *Counts) Add(rule *config.Rule) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.calls[rule.Name]++
	room := maxSeries - reservedSeries
	if rule.Disabled {
		room = maxSeries
	}
	if _, has := c.series[rule.Name]; has || len(c.series) < room {
		c.series[rule.Name]++
	} else {
		c.series[Overflow]++
	}
}

// Of returns a rule's calls, whether or not it has a series.
func (c *Counts) Of(rule string) uint64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.calls[rule] + c.unclaimed[rule]
}

// Series returns the calls by the metric's label. Each call is in exactly one.
func (c *Counts) Series() map[string]uint64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return maps.Clone(c.series)
}

// Keep forgets every rule but these, without holding up calls. Only one may run at a time.
func (c *Counts) Keep(rules []config.Rule) {
	c.mu.Lock()
	c.calls, c.unclaimed = map[string]uint64{}, c.calls
	c.mu.Unlock()
	var pace chore.Pace
	for i := range rules {
		pace.Yield()
		c.claim(rules[i].Name)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.unclaimed = nil
	maps.DeleteFunc(c.series, func(rule string, _ uint64) bool { return c.calls[rule] == 0 && rule != Overflow })
}

func (c *Counts) claim(rule string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if calls, has := c.unclaimed[rule]; has {
		c.calls[rule] += calls
		delete(c.unclaimed, rule)
	}
}
