package config

import "slices"

// PromptUse is a prompt that a rule names.
type PromptUse struct {
	// Key is the key within the action, such as "guidance".
	Key, Name, Locale string
}

// Prompts returns what the rule's action may play.
func (r *Rule) Prompts() []PromptUse {
	if a := r.action(); a != nil {
		return a.promptsIn(r)
	}
	return nil
}

func announcePrompts(a *Announce) []PromptUse   { return []PromptUse{{"play", a.Play, a.Locale}} }
func forwardPrompts(f *Forward) []PromptUse     { return f.prompts(f.Guidance, "ringback") }
func translatePrompts(t *Translate) []PromptUse { return t.prompts(t.Guidance, "ringback") }
func ringbackPrompts(o *Onward) []PromptUse     { return o.prompts(None, "play") }
func assistPrompts(o *Onward) []PromptUse       { return o.prompts(None, "ringback") }

func (o *Onward) prompts(guidance, ringbackKey string) []PromptUse {
	uses := []PromptUse{{"guidance", guidance, o.Locale}, {ringbackKey, o.Ringback, o.Locale}, {"failure", o.Failure, o.Locale}}
	return slices.DeleteFunc(uses, func(use PromptUse) bool { return use.Name == "" || use.Name == None })
}
