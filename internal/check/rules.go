package check

import (
	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/prompts"
)

// MissingPrompt is a prompt that rules name, and that a call would not find.
type MissingPrompt struct {
	Prompt    string
	Rule, Key string // the first place that names it
	Uses      int
	Err       error
}

// MissingPrompts looks up the prompts of every rule as a call would.
func MissingPrompts(cfg *config.Config, library *prompts.Library) []MissingPrompt {
	var missing []MissingPrompt
	seen := map[prompts.Query]int{} // indexes into missing
	for i := range cfg.Rules {
		rule := &cfg.Rules[i]
		uses, locale := promptsOf(rule)
		for _, use := range uses {
			if use.prompt == "" || use.prompt == config.None && rule.Announce == nil {
				continue
			}
			query := prompts.Query{Name: use.prompt, Locale: locale, Country: cfg.Country}
			if at, known := seen[query]; known {
				missing[at].Uses++
			} else if _, err := library.Find(query); err != nil {
				seen[query] = len(missing)
				missing = append(missing, MissingPrompt{Prompt: use.prompt, Rule: rule.Name, Key: rule.Action() + "." + use.key, Uses: 1, Err: err})
			}
		}
	}
	return missing
}

type promptUse struct{ key, prompt string }

func promptsOf(rule *config.Rule) (uses []promptUse, locale string) {
	onward := func(o *config.Onward, ringbackKey, guidance string) ([]promptUse, string) {
		return []promptUse{{"guidance", guidance}, {ringbackKey, o.Ringback}, {"failure", o.Failure}}, o.Locale
	}
	switch {
	case rule.Announce != nil:
		return []promptUse{{"play", rule.Announce.Play}}, rule.Announce.Locale
	case rule.Forward != nil:
		return onward(&rule.Forward.Onward, "ringback", rule.Forward.Guidance)
	case rule.Translate != nil:
		return onward(&rule.Translate.Onward, "ringback", rule.Translate.Guidance)
	case rule.Ringback != nil:
		return onward(rule.Ringback, "play", config.None)
	case rule.Assist != nil:
		return onward(rule.Assist, "ringback", config.None)
	}
	return nil, ""
}
