package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

func (r *Rule) checkOneAction() error {
	var found []string
	for i, isSet := range []bool{r.Announce != nil, r.Reject != nil, r.Forward != nil, r.Translate != nil, r.Ringback != nil, r.Assist != nil, r.Emergency != nil, r.AlternativeService != nil} {
		if isSet {
			found = append(found, actionNames[i])
		}
	}
	switch len(found) {
	case 0:
		return fmt.Errorf("got no action, expected %s", alternatives(actionNames))
	case 1:
		return nil
	}
	return fmt.Errorf("got %s, expected one action", strings.Join(found, " and "))
}

func checkConditions(when []Condition) error {
	if len(when) > 1 && slices.Contains(when, Always) {
		return errors.New("got always in a list, expected it alone")
	}
	return nil
}

// checkRule holds a rule that a program built, with its defaults set, to the limits of a file.
func (d *decoder) checkRule(r *Rule) {
	checkText(d, "name", &r.Name, parseRuleName)
	d.checkMatch(&r.Match)
	switch err := r.checkOneAction(); {
	case err != nil:
		d.reportf(d.inProgram(""), "%w", err)
	case r.Announce != nil:
		d.checkAnnounce(r.Announce)
	case r.Reject != nil:
		checkNumber(d, "reject.status", r.Reject.Status, parseStatus)
		checkNumber(d, "reject.q850", r.Reject.Q850, parseCause)
	case r.Forward != nil:
		d.checkForward(r.Forward)
	case r.Translate != nil:
		requireText(d, "translate.to", &r.Translate.To, parseDestination)
		checkText(d, "translate.guidance", &r.Translate.Guidance, parsePromptOrNone)
		checkText(d, "translate.invite", &r.Translate.Invite, parseInviteTime)
		d.checkOnward("translate", &r.Translate.Onward)
	case r.Emergency != nil:
		d.checkEmergency(r.Emergency)
	case r.AlternativeService != nil:
		checkText(d, "alternative_service.reason", &r.AlternativeService.Reason, parseReason)
		checkText(d, "alternative_service.action", &r.AlternativeService.Action, parsePhoneAction)
	default:
		d.checkOnward(r.Action(), cmp.Or(r.Ringback, r.Assist))
	}
}

func (d *decoder) checkMatch(m *Match) {
	checkText(d, "match.called", &m.Called, parsePattern)
	checkText(d, "match.calling", &m.Calling, parsePattern)
	for _, header := range m.Headers {
		requireText(d, "match.header", &header.Name, parseHeaderName)
		requireText(d, "match.header", &header.Value, parseHeaderValue)
	}
}

func (d *decoder) checkAnnounce(a *Announce) {
	requireText(d, "announce.play", &a.Play, parsePrompt)
	checkText(d, "announce.locale", &a.Locale, parseLocale)
	checkList(d, "announce.params", &a.Params, parseParam)
	if a.Repeat != Forever {
		checkNumber(d, "announce.repeat", a.Repeat, parseRepeat)
	}
	checkTime(d, "announce.delay", a.Delay, parseDurationOrZero)
	checkTime(d, "announce.duration", a.Duration, parseDuration)
	checkNumber(d, "announce.final", a.Final, parseStatus)
	checkNumber(d, "announce.q850", a.Q850, parseCause)
}

func (d *decoder) checkForward(f *Forward) {
	requireText(d, "forward.to", &f.To, parseDestination)
	checkList(d, "forward.when", &f.When, parseCondition)
	if err := checkConditions(f.When); err != nil {
		d.reportf(d.inProgram("forward.when"), "%w", err)
	}
	checkTime(d, "forward.no_answer_timeout", f.NoAnswerTimeout, parseDuration)
	checkText(d, "forward.guidance", &f.Guidance, parsePromptOrNone)
	checkText(d, "forward.invite", &f.Invite, parseInviteTime)
	checkText(d, "forward.privacy", &f.Privacy, parsePrivacy)
	checkNumber(d, "forward.diversion_limit", f.DiversionLimit, parseLimit)
	d.checkOnward("forward", &f.Onward)
}

func (d *decoder) checkOnward(action string, o *Onward) {
	checkText(d, action+".model", &o.Model, parseModel)
	checkText(d, action+".early_media", &o.EarlyMedia, parseEarlyMedia)
	checkText(d, action+".ringback", &o.Ringback, parsePrompt)
	checkText(d, action+".ringback_server", &o.RingbackServer, parseSIPURI)
	checkText(d, action+".failure", &o.Failure, parsePrompt)
	checkText(d, action+".locale", &o.Locale, parseLocale)
}
