// Package switches keeps this node's view of the rules' switches, which the store has for all nodes.
package switches

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/sleep"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
	"github.com/ims-mrf/mrf/mrf/internal/store"
)

const (
	pollPeriod = 250 * time.Millisecond
	pollTime   = 2 * time.Second
	changeTime = 5 * time.Second
	// maxSwitches bounds the work of a poll, which reads them all.
	maxSwitches = 1000
)

// The changes that are refused before the store is asked.
var (
	ErrNoStore = errors.New("this server has no store for switches: set state.dir (--state DIR) or state.database")
	ErrTooMany = fmt.Errorf("there are %d switches already, which is the limit: delete one first", maxSwitches)
)

// Keeper has the last known switches, which hold while the store is away.
type Keeper struct {
	store   *store.Store // nil if there is none
	copy    copyFile
	log     *slog.Logger
	current atomic.Pointer[rules.Switches]
	// changing holds one while a change is under way, so that the store and current get them in one order.
	changing chan struct{}

	mu sync.Mutex // for replacing current
	// changedHere names the rules that this node has switched since the last poll began.
	changedHere map[string]bool
}

// Load begins with the switches in the store or, if that is away, with those in the copy.
func Load(db *store.Store, state config.State, log *slog.Logger) *Keeper {
	k := &Keeper{store: db, copy: copyIn(state), log: log, changing: make(chan struct{}, 1), changedHere: map[string]bool{}}
	k.current.Store(new(rules.Switches))
	switch {
	case db == nil:
	case !k.poll(context.Background()):
		k.loadCopy()
	case len(k.Current()) == 0: // which is no change to publish, though the copy may have some
		k.saveCopy(rules.Switches{})
	}
	return k
}

func (k *Keeper) loadCopy() {
	copied, err := k.copy.read()
	if err != nil {
		k.log.Warn("the switches are not known until the store answers; rules are as the file has them", "reason", err)
		return
	}
	k.current.Store(&copied)
	k.logChanges(nil, copied, fromCopy)
}

// Current takes no lock.
func (k *Keeper) Current() rules.Switches { return *k.current.Load() }

// Follow takes up the changes of other nodes until ctx ends.
func (k *Keeper) Follow(ctx context.Context) {
	for k.store != nil && ctx.Err() == nil {
		k.poll(ctx)
		sleep.For(ctx, pollPeriod)
	}
}

// poll reports whether the store answered. The store itself logs an outage.
func (k *Keeper) poll(ctx context.Context) bool {
	if !k.store.Stats().Up {
		return false
	}
	k.mu.Lock()
	clear(k.changedHere)
	k.mu.Unlock()
	stored, err := Read(ctx, k.store)
	if err == nil {
		k.adopt(stored)
	}
	return err == nil
}

// Read returns the switches that are in the store.
func Read(ctx context.Context, db *store.Store) (rules.Switches, error) {
	ctx, cancel := context.WithTimeout(ctx, pollTime)
	defer cancel()
	rows, err := db.Switches(ctx)
	stored := make(rules.Switches, len(rows))
	for _, row := range rows {
		stored[row.Rule] = rules.Switch{Enabled: row.Enabled, Percent: row.Percent, Changed: row.Changed}
	}
	return stored, err
}

// adopt takes what a poll read, but for the rules whose changes may be newer than that.
func (k *Keeper) adopt(stored rules.Switches) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for rule := range k.changedHere {
		delete(stored, rule)
		if newer, isSet := k.Current()[rule]; isSet {
			stored[rule] = newer
		}
	}
	k.publish(stored, fromStore)
}

// Put stores a rule's switch. Once it has succeeded, this node's next call goes by it.
func (k *Keeper) Put(ctx context.Context, rule string, to rules.Switch) error {
	to.Changed = time.UnixMicro(time.Now().UnixMicro()).UTC() // as a poll will read it
	return k.change(ctx, rule, func(ctx context.Context) error {
		if _, isSet := k.Current()[rule]; !isSet && len(k.Current()) >= maxSwitches {
			return ErrTooMany
		}
		return k.store.PutSwitch(ctx, store.Switch{Rule: rule, Enabled: to.Enabled, Percent: to.Percent, Changed: to.Changed})
	}, func(next rules.Switches) { next[rule] = to })
}

// Delete leaves a rule as the file has it.
func (k *Keeper) Delete(ctx context.Context, rule string) error {
	return k.change(ctx, rule, func(ctx context.Context) error { return k.store.DeleteSwitch(ctx, rule) },
		func(next rules.Switches) { delete(next, rule) })
}

func (k *Keeper) change(ctx context.Context, rule string, inStore func(context.Context) error, here func(rules.Switches)) error {
	if k.store == nil {
		return ErrNoStore
	}
	ctx, cancel := context.WithTimeout(ctx, changeTime)
	defer cancel()
	select {
	case k.changing <- struct{}{}:
		defer func() { <-k.changing }()
	case <-ctx.Done():
		return fmt.Errorf("%w: %w", store.ErrUnavailable, ctx.Err())
	}
	if err := inStore(ctx); err != nil {
		return err
	}

	k.mu.Lock()
	defer k.mu.Unlock()
	next := rules.Switches{}
	maps.Copy(next, k.Current())
	here(next)
	k.changedHere[rule] = true
	k.publish(next, fromAPI)
	return nil
}

// publish needs mu.
func (k *Keeper) publish(next rules.Switches, from origin) {
	if before := k.Current(); !maps.Equal(before, next) {
		k.current.Store(&next)
		k.logChanges(before, next, from)
		k.saveCopy(next)
	}
}

func (k *Keeper) saveCopy(switches rules.Switches) {
	if err := k.copy.write(switches); err != nil {
		k.log.Warn("the switches cannot be copied to state.dir, and so would not outlast a restart while the database is away", "reason", err)
	}
}

// origin is how this node learnt of a change.
type origin string

const (
	fromAPI   origin = "api"
	fromStore origin = "store"
	fromCopy  origin = "copy"
)

func (k *Keeper) logChanges(before, after rules.Switches, from origin) {
	for rule, now := range after {
		if was, isSet := before[rule]; !isSet || was != now {
			k.log.Info("rule switched", "rule", rule, "enabled", now.Enabled, "percent", now.Percent, "from", string(from))
		}
	}
	for rule := range before {
		if _, isSet := after[rule]; !isSet {
			k.log.Info("switch deleted", "rule", rule, "from", string(from))
		}
	}
}
