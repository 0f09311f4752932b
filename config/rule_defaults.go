package config

import (
	"cmp"
	"strconv"
	"time"
)

// setDefaults fills the zero fields of the nth rule, whether a file or a program made it.
// It changes copies of the actions, which a program may share between rules.
func (r *Rule) setDefaults(n int) {
	if r.Name == "" {
		r.Name = "rule " + strconv.Itoa(n)
	}
	if r.Announce != nil {
		r.Announce = new(r.Announce.withDefaults())
	}
	if r.Reject != nil {
		r.Reject = new(r.Reject.withDefaults())
	}
	if r.Forward != nil {
		r.Forward = new(r.Forward.withDefaults())
	}
	if r.Translate != nil {
		r.Translate = new(r.Translate.withDefaults())
	}
	if r.Ringback != nil {
		r.Ringback = new(r.Ringback.withOnwardDefaults(KeepOwn))
	}
	if r.Assist != nil {
		r.Assist = new(r.Assist.withOnwardDefaults(PassCallee))
	}
	if r.Emergency != nil {
		r.Emergency = new(*r.Emergency)
		r.Emergency.URN = cmp.Or(r.Emergency.URN, generalEmergency)
	}
	if r.AlternativeService != nil {
		r.AlternativeService = new(*r.AlternativeService)
		r.AlternativeService.Reason = cmp.Or(r.AlternativeService.Reason, "Emergency call")
	}
}

func (a Announce) withDefaults() Announce {
	a.Repeat = cmp.Or(a.Repeat, 1)
	a.Final = cmp.Or(a.Final, 480)
	return a
}

func (r Reject) withDefaults() Reject {
	r.Status = cmp.Or(r.Status, 404)
	return r
}

func (f Forward) withDefaults() Forward {
	if len(f.When) == 0 {
		f.When = []Condition{Always}
	}
	f.NoAnswerTimeout = cmp.Or(f.NoAnswerTimeout, 20*time.Second)
	f.Guidance = cmp.Or(f.Guidance, "transfer")
	f.Invite = cmp.Or(f.Invite, AfterGuidance)
	f.Privacy = cmp.Or(f.Privacy, PrivacyHistory)
	f.DiversionLimit = cmp.Or(f.DiversionLimit, 5)
	f.Onward = f.withOnwardDefaults(PassCallee)
	return f
}

func (t Translate) withDefaults() Translate {
	t.Guidance = cmp.Or(t.Guidance, None)
	t.Invite = cmp.Or(t.Invite, AfterGuidance)
	t.Onward = t.withOnwardDefaults(PassCallee)
	return t
}

func (o Onward) withOnwardDefaults(earlyMedia EarlyMedia) Onward {
	o.Model = cmp.Or(o.Model, Forking)
	o.EarlyMedia = cmp.Or(o.EarlyMedia, earlyMedia)
	o.Ringback = cmp.Or(o.Ringback, "ringback")
	if o.Failure == None {
		o.Failure = ""
	}
	return o
}
