package config

import "slices"

// PromptUse is a prompt that a rule names.
type PromptUse struct {
	// Key is the key within the action, such as "guidance". A ringback beside forward has "ringback.play".
	Key, Name, Locale string
}

// Prompts returns what the rule's action may play.
func (r *Rule) Prompts() (uses []PromptUse) {
	if a := r.action(); a != nil {
		uses = a.promptsIn(r)
	}
	if r.Forward != nil && r.Ringback != nil {
		uses = append(uses, PromptUse{"ringback.play", r.Ringback.Ringback, r.Forward.Locale})
	}
	return uses
}

func announcePrompts(a *Announce) []PromptUse     { return []PromptUse{{"play", a.Play, a.Locale}} }
func forwardPrompts(f *Forward) []PromptUse       { return f.prompts(f.Guidance, "ringback") }
func subscriberPrompts(s *Subscriber) []PromptUse { return forwardPrompts(&s.Forward) }
func translatePrompts(t *Translate) []PromptUse   { return t.prompts(t.Guidance, "ringback") }
func ringbackPrompts(o *Onward) []PromptUse       { return o.prompts(None, "play") }
func onwardPrompts(o *Onward) []PromptUse         { return o.prompts(None, "ringback") }

func (o *Onward) prompts(guidance, ringbackKey string) []PromptUse {
	uses := append([]PromptUse{{Key: "guidance", Name: guidance}, {Key: ringbackKey, Name: o.Ringback}, {Key: "failure", Name: o.Failure}}, o.Failures.uses("failure")...)
	for i := range uses {
		uses[i].Locale = o.Locale
	}
	return slices.DeleteFunc(uses, func(use PromptUse) bool { return use.Name == "" || use.Name == None })
}
