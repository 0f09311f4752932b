package config

import (
	"errors"
	"maps"
	"slices"
	"time"

	"go.yaml.in/yaml/v4"

	"github.com/ims-mrf/mrf/internal/typed"
)

var forwardKeys = limited(onwardSection(slices.Concat(table[Forward]{
	key("to", itself[Forward], forwardTargets).required(),
	key("when", func(f *Forward) *[]Condition { return &f.When },
		limited(list(choice(Always, Busy, NoAnswer, Unreachable)), checkConditions)).withDefault("always"),
}, diversionKeys(itself[Forward]), onwardKeys(func(f *Forward) *Onward { return &f.Onward }, PassCallee, ringbackKey))), Forward.checkTargets)

func itself[T any](t *T) *T { return t }

// diversionKeys say how a call is forwarded, wherever it goes.
func diversionKeys[T any](forward func(*T) *Forward) table[T] {
	return table[T]{
		key("no_answer_timeout", func(t *T) *time.Duration { return &forward(t).NoAnswerTimeout }, duration).withDefault("20s"),
		key("guidance", func(t *T) *string { return &forward(t).Guidance }, promptOrNone).withDefault("transfer"),
		key("invite", func(t *T) *InviteTime { return &forward(t).Invite }, inviteTime).withDefault("after-guidance"),
		key("notify", func(t *T) *bool { return &forward(t).Notify }, boolean),
		key("privacy", func(t *T) *Privacy { return &forward(t).Privacy }, choice(PrivacyHistory, PrivacyNone)).withDefault("history"),
		diversionLimitKey(func(t *T) *int { return &forward(t).DiversionLimit }),
	}
}

var (
	destination = textual(typed.Destination)
	// failedCondition is one on which the party that was dialled has been tried.
	failedCondition = choice(Busy, NoAnswer, Unreachable)
	// forwardTargets is one destination, or one for each condition. It fills a Forward's To or ToWhen.
	forwardTargets = valueType[Forward]{read: readTargets, check: checkTargets, isUnset: never[Forward]}
)

func readTargets(d *decoder, key string, node *yaml.Node, into *Forward) {
	if node.Kind != yaml.MappingNode || len(node.Content) == 0 {
		destination.read(d, key, node, &into.To)
		return
	}
	into.ToWhen = map[Condition]string{}
	readMap(d, key, node, failedCondition, func(when Condition, path string, value *yaml.Node) {
		var to string
		destination.read(d, path, value, &to)
		into.ToWhen[when] = to
	})
}

func checkTargets(d *decoder, key string, f *Forward) {
	if len(f.ToWhen) == 0 {
		destination.check(d, key, &f.To)
		return
	}
	given := f.ToWhen
	f.ToWhen = map[Condition]string{} // the program keeps its own
	for _, when := range slices.Sorted(maps.Keys(given)) {
		to := given[when]
		failedCondition.check(d, key, &when)
		destination.check(d, joinKey(key, string(when)), &to)
		f.ToWhen[when] = to
	}
}

func (f Forward) checkTargets() error {
	if len(f.ToWhen) > 0 && (f.To != "" || !slices.Contains(f.When, Always)) {
		return errors.New("got conditions in both to and when, expected them in one")
	}
	return nil
}

func checkConditions(when []Condition) error {
	if len(when) > 1 && slices.Contains(when, Always) {
		return errors.New("got always in a list, expected it alone")
	}
	return nil
}

// checkOwnRingback is for a rule that has both ringback and forward.
func (r *Rule) checkOwnRingback() error {
	var plain Onward
	ringbackKeys.rows.setDefaults(&plain)
	plain.Ringback, plain.EarlyMedia = r.Ringback.Ringback, r.Ringback.EarlyMedia
	switch {
	case len(r.Forward.ToWhen) == 0 && slices.Contains(r.Forward.When, Always):
		return errors.New("got ringback with forwarding always, expected a when on which the dialled party rings first")
	case *r.Ringback != plain:
		return errors.New("got onward keys under ringback, expected only play and early_media there, and the others under forward")
	}
	return nil
}
