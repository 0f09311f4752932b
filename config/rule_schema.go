package config

import (
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/typed"
)

// ruleSchema declares every key of a rule.
var ruleSchema = section(slices.Concat(ruleKeys, actionRows())...)

// ruleKeys are those that a rule has besides its action.
var ruleKeys = table[Rule]{
	key("name", func(r *Rule) *string { return &r.Name }, textual(parseRuleName)),
	key("match", func(r *Rule) *Match { return &r.Match }, matchKeys),
	key("enabled", func(r *Rule) *bool { return &r.Disabled }, scalar(parseDisabled)),
}

var actions = []ruleAction{
	action("announce", func(r *Rule) **Announce { return &r.Announce }, announceKeys).playing(announcePrompts),
	action("reject", func(r *Rule) **Reject { return &r.Reject }, rejectKeys),
	action("forward", func(r *Rule) **Forward { return &r.Forward }, forwardKeys).playing(forwardPrompts),
	action("translate", func(r *Rule) **Translate { return &r.Translate }, translateKeys).playing(translatePrompts),
	action("ringback", func(r *Rule) **Onward { return &r.Ringback }, ringbackKeys).playing(ringbackPrompts),
	action("assist", func(r *Rule) **Onward { return &r.Assist }, routeKeys).playing(onwardPrompts),
	action("route", func(r *Rule) **Onward { return &r.Route }, routeKeys).playing(onwardPrompts),
	action("subscriber", func(r *Rule) **Subscriber { return &r.Subscriber }, subscriberKeys).playing(subscriberPrompts),
	action("emergency", func(r *Rule) **Emergency { return &r.Emergency }, emergencyKeys),
	action("alternative_service", func(r *Rule) **AlternativeService { return &r.AlternativeService }, alternativeServiceKeys),
}

var matchKeys = section(
	patternKey("called", func(m *Match) *string { return &m.Called }, func(m *Match) *[]string { return &m.CalledList }),
	patternKey("calling", func(m *Match) *string { return &m.Calling }, func(m *Match) *[]string { return &m.CallingList }),
	key("header", func(m *Match) *[]HeaderMatch { return &m.Headers }, headerMatches),
	key("schedule", func(m *Match) *string { return &m.Schedule }, scheduleReference),
)

var announceKeys = section(
	key("play", func(a *Announce) *string { return &a.Play }, prompt).required(),
	key("locale", func(a *Announce) *string { return &a.Locale }, textual(typed.Locale)),
	key("params", func(a *Announce) *[]string { return &a.Params }, paramList),
	key("barge", func(a *Announce) *bool { return &a.Barge }, boolean),
	key("repeat", func(a *Announce) *int { return &a.Repeat }, spelled(parseRepeat, formatRepeat)).withDefault("1"),
	key("delay", func(a *Announce) *time.Duration { return &a.Delay }, spelled(parseDurationOrZero, time.Duration.String)),
	key("duration", func(a *Announce) *time.Duration { return &a.Duration }, duration),
	key("early", func(a *Announce) *bool { return &a.Early }, boolean),
	key("final", func(a *Announce) *int { return &a.Final }, failureStatus).withDefault("480"),
	key("q850", func(a *Announce) *int { return &a.Q850 }, q850Cause),
)

var rejectKeys = section(
	key("status", func(r *Reject) *int { return &r.Status }, failureStatus).withDefault("404"),
	key("q850", func(r *Reject) *int { return &r.Q850 }, q850Cause),
)

var translateKeys = onwardSection(slices.Concat(table[Translate]{
	key("to", func(t *Translate) *string { return &t.To }, destination).required(),
	key("guidance", func(t *Translate) *string { return &t.Guidance }, promptOrNone).withDefault("none"),
	key("invite", func(t *Translate) *InviteTime { return &t.Invite }, inviteTime).withDefault("after-guidance"),
	diversionLimitKey(func(t *Translate) *int { return &t.DiversionLimit }),
}, onwardKeys(func(t *Translate) *Onward { return &t.Onward }, PassCallee, ringbackKey)))

var ringbackKeys = plainOnwardKeys(KeepOwn, playKey)

var routeKeys = plainOnwardKeys(PassCallee, ringbackKey)

var emergencyKeys = section(
	key("urn", func(e *Emergency) *string { return &e.URN }, textual(parseURN)).withDefault("urn:service:sos"),
	key("answering_point", func(e *Emergency) *string { return &e.AnsweringPoint }, textual(parseAnsweringPoint)).required(),
	key("domain", func(e *Emergency) *string { return &e.Domain }, textual(parseHostPort)).required(),
	key("default", func(e *Emergency) *bool { return &e.Default }, boolean),
)

var alternativeServiceKeys = section(
	key("reason", func(a *AlternativeService) *string { return &a.Reason }, textual(textOf("a reason", 200))).withDefault("Emergency call"),
	key("action", func(a *AlternativeService) *PhoneAction { return &a.Action }, choice(EmergencyRegistration, AnonymousEmergencyCall)),
)

// onwardKeys are shared by the actions that put a call through. Those differ in the default of
// early_media, if it has one, and in the key that names the ringback.
func onwardKeys[T any](onward func(*T) *Onward, earlyMedia EarlyMedia, ringback func(field func(*T) *string) row[T]) table[T] {
	earlyMediaKey := key("early_media", func(t *T) *EarlyMedia { return &onward(t).EarlyMedia }, choice(PassCallee, KeepOwn))
	if earlyMedia != "" {
		earlyMediaKey.withDefault(string(earlyMedia))
	}
	return table[T]{
		key("model", func(t *T) *Model { return &onward(t).Model }, choice(Forking, Gateway)).withDefault("forking"),
		key("media", func(t *T) *Media { return &onward(t).Media }, choice(DirectMedia, AnchorMedia)).withDefault("direct"),
		key("callee_srtp", func(t *T) *CalleeSRTP { return &onward(t).CalleeSRTP }, choice(CalleeSRTPOff, CalleeSRTPOptional, CalleeSRTPRequire)),
		earlyMediaKey,
		ringback(func(t *T) *string { return &onward(t).Ringback }),
		key("ringback_after", func(t *T) *time.Duration { return &onward(t).RingbackAfter },
			spelled(parseDurationOrOff, time.Duration.String)).withDefault(DefaultRingbackAfter.String()),
		key("ringback_server", func(t *T) *string { return &onward(t).RingbackServer }, textual(parseRingbackServer)),
		key("failure", onward, failureType),
		key("redirect", func(t *T) *Redirect { return &onward(t).Redirect }, choice(PassRedirect, FollowRedirect)).withDefault("pass"),
		key("locale", func(t *T) *string { return &onward(t).Locale }, textual(typed.Locale)),
		key("barge", func(t *T) *bool { return &onward(t).Barge }, boolean),
	}
}

// plainOnwardKeys are those of an action that is an Onward and no more.
func plainOnwardKeys(earlyMedia EarlyMedia, ringback func(field func(*Onward) *string) row[Onward]) valueType[Onward] {
	keys := onwardKeys(itself[Onward], earlyMedia, ringback)
	return onwardSection(append(keys, diversionLimitKey(func(o *Onward) *int { return &o.DiversionLimit })))
}

// onwardSection is a section that has the onwardKeys, and checks that they agree.
func onwardSection[T interface{ checkCalleeSRTP() error }](keys table[T]) valueType[T] {
	return limited(section(keys...), T.checkCalleeSRTP)
}

func diversionLimitKey[T any](field func(*T) *int) row[T] {
	return key("diversion_limit", field, number(1, 100)).withDefault("5")
}

func ringbackKey[T any](field func(*T) *string) row[T] {
	return key("ringback", field, promptOrNone).withDefault("ringback")
}

func playKey[T any](field func(*T) *string) row[T] {
	return key("play", field, prompt).required().withDefault("ringback")
}

// The types that several keys share.
var (
	prompt        = textual(typed.Prompt)
	promptOrNone  = textual(parsePromptOrNone)
	failureStatus = number(400, 699)
	q850Cause     = number(1, 127)
	inviteTime    = choice(AfterGuidance, DuringGuidance)
)
