package config

import (
	"slices"
	"time"
)

// ruleSchema declares every key of a rule. A test asks for its row in docs/rules.md.
var ruleSchema = section(
	key("name", func(r *Rule) *string { return &r.Name }, scalar(parseRuleName)),
	key("match", func(r *Rule) *Match { return &r.Match }, section(
		key("called", func(m *Match) *string { return &m.Called }, scalar(parsePattern)),
		key("calling", func(m *Match) *string { return &m.Calling }, scalar(parsePattern)),
		key("header", func(m *Match) *[]HeaderMatch { return &m.Headers }, shape[[]HeaderMatch]{read: readHeaders}),
	)),
	key("announce", func(r *Rule) **Announce { return &r.Announce }, action(announceKeys, "play")),
	key("reject", func(r *Rule) **Reject { return &r.Reject }, action(rejectKeys)),
	key("forward", func(r *Rule) **Forward { return &r.Forward }, action(forwardKeys, "to")),
	key("translate", func(r *Rule) **Translate { return &r.Translate }, action(translateKeys, "to")),
	key("ringback", func(r *Rule) **Onward { return &r.Ringback }, action(ringbackKeys, "play")),
	key("assist", func(r *Rule) **Onward { return &r.Assist }, action(onwardKeys(itself, ringbackKey))),
	key("emergency", func(r *Rule) **Emergency { return &r.Emergency }, action(emergencyKeys, "answering_point", "domain")),
	key("alternative_service", func(r *Rule) **AlternativeService { return &r.AlternativeService }, action(alternativeServiceKeys)),
)

var actionNames = []string{"announce", "reject", "forward", "translate", "ringback", "assist", "emergency", "alternative_service"}

var (
	parseStatus     = integer(400, 699)
	parseCause      = integer(1, 127)
	parseLimit      = integer(1, 100)
	parseModel      = oneOf(Forking, Gateway)
	parseEarlyMedia = oneOf(PassCallee, KeepOwn)
	parseInviteTime = oneOf(AfterGuidance, DuringGuidance)
	parsePrivacy    = oneOf(PrivacyHistory, PrivacyNone)
	parseCondition  = oneOf(Always, Busy, NoAnswer, Unreachable)
)

var announceKeys = []field[Announce]{
	key("play", func(a *Announce) *string { return &a.Play }, scalar(parsePrompt)),
	key("locale", func(a *Announce) *string { return &a.Locale }, scalar(parseLocale)),
	key("params", func(a *Announce) *[]string { return &a.Params }, shape[[]string]{read: readParams}),
	key("barge", func(a *Announce) *bool { return &a.Barge }, scalar(parseBool)),
	key("repeat", func(a *Announce) *int { return &a.Repeat }, scalar(parseRepeat)),
	key("delay", func(a *Announce) *time.Duration { return &a.Delay }, scalar(parseDurationOrZero)),
	key("duration", func(a *Announce) *time.Duration { return &a.Duration }, scalar(parseDuration)),
	key("early", func(a *Announce) *bool { return &a.Early }, scalar(parseBool)),
	key("final", func(a *Announce) *int { return &a.Final }, scalar(parseStatus)),
	key("q850", func(a *Announce) *int { return &a.Q850 }, scalar(parseCause)),
}

var rejectKeys = []field[Reject]{
	key("status", func(r *Reject) *int { return &r.Status }, scalar(parseStatus)),
	key("q850", func(r *Reject) *int { return &r.Q850 }, scalar(parseCause)),
}

var forwardKeys = slices.Concat([]field[Forward]{
	key("to", func(f *Forward) *string { return &f.To }, scalar(parseDestination)),
	key("when", func(f *Forward) *[]Condition { return &f.When }, shape[[]Condition]{read: readConditions}),
	key("no_answer_timeout", func(f *Forward) *time.Duration { return &f.NoAnswerTimeout }, scalar(parseDuration)),
	key("guidance", func(f *Forward) *string { return &f.Guidance }, scalar(parsePromptOrNone)),
	key("invite", func(f *Forward) *InviteTime { return &f.Invite }, scalar(parseInviteTime)),
	key("notify", func(f *Forward) *bool { return &f.Notify }, scalar(parseBool)),
	key("privacy", func(f *Forward) *Privacy { return &f.Privacy }, scalar(parsePrivacy)),
	key("diversion_limit", func(f *Forward) *int { return &f.DiversionLimit }, scalar(parseLimit)),
}, onwardKeys(func(f *Forward) *Onward { return &f.Onward }, ringbackKey))

var translateKeys = slices.Concat([]field[Translate]{
	key("to", func(t *Translate) *string { return &t.To }, scalar(parseDestination)),
	key("guidance", func(t *Translate) *string { return &t.Guidance }, scalar(parsePromptOrNone)),
	key("invite", func(t *Translate) *InviteTime { return &t.Invite }, scalar(parseInviteTime)),
}, onwardKeys(func(t *Translate) *Onward { return &t.Onward }, ringbackKey))

var (
	ringbackKeys = onwardKeys(itself, key("play", func(o *Onward) *string { return &o.Ringback }, scalar(parsePrompt)))
	ringbackKey  = key("ringback", func(o *Onward) *string { return &o.Ringback }, scalar(parsePromptOrNone))
)

// onwardKeys are shared by the actions that put a call through. They differ in the key that names the ringback.
func onwardKeys[T any](member func(*T) *Onward, ringback field[Onward]) []field[T] {
	var fields []field[T]
	for _, f := range []field[Onward]{
		key("model", func(o *Onward) *Model { return &o.Model }, scalar(parseModel)),
		key("early_media", func(o *Onward) *EarlyMedia { return &o.EarlyMedia }, scalar(parseEarlyMedia)),
		ringback,
		key("ringback_server", func(o *Onward) *string { return &o.RingbackServer }, scalar(parseSIPURI)),
		key("failure", func(o *Onward) *string { return &o.Failure }, scalar(parsePromptOrNone)),
		key("locale", func(o *Onward) *string { return &o.Locale }, scalar(parseLocale)),
		key("barge", func(o *Onward) *bool { return &o.Barge }, scalar(parseBool)),
	} {
		fields = append(fields, key(f.name, member, f.shape))
	}
	return fields
}

func itself(o *Onward) *Onward { return o }
