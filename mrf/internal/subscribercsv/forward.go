package subscribercsv

import (
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// forwardsOn returns the entries that have a condition, in their order.
func forwardsOn(condition config.Condition, all []subscriber.Forward) (entries []subscriber.Forward) {
	for _, entry := range all {
		if slices.Contains(entry.When, condition) {
			entries = append(entries, entry)
		}
	}
	return entries
}

// sameDiversion compares all but When.
func sameDiversion(a, b subscriber.Forward) bool {
	return a.To == b.To && a.NoAnswerSeconds == b.NoAnswerSeconds && a.Schedule == b.Schedule && slices.Equal(a.Callers, b.Callers)
}

// replaceForwards returns a copy of all in which a condition has these entries, in this order.
// One that differs from another condition's only in When joins it, as they were before an export.
func replaceForwards(all []subscriber.Forward, condition config.Condition, entries []subscriber.Forward) []subscriber.Forward {
	var result []subscriber.Forward
	for _, entry := range all {
		entry.When = slices.DeleteFunc(slices.Clone(entry.When), func(c config.Condition) bool { return c == condition })
		if len(entry.When) > 0 {
			result = append(result, entry)
		}
	}
	var waiting []subscriber.Forward // for the next entry that joins, before which they must stand
	next := 0
	for _, entry := range entries {
		i := slices.IndexFunc(result[next:], func(other subscriber.Forward) bool {
			return condition != config.Always && other.When[0] != config.Always && sameDiversion(entry, other)
		})
		if i < 0 {
			waiting = append(waiting, entry)
			continue
		}
		result[next+i].When = append(result[next+i].When, condition)
		result = slices.Insert(result, next+i, waiting...)
		next, waiting = next+i+len(waiting)+1, nil
	}
	return append(result, waiting...)
}
