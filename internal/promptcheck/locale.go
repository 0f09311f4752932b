package promptcheck

import (
	"fmt"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/prompts"
)

// LocaleWarnings names each locale of the rules that has no prompt, so that callers would hear
// another language.
func LocaleWarnings(cfg *config.Config, library *prompts.Library) (warnings []string) {
	folders := map[string]bool{}
	for _, prompt := range library.List() {
		if folder, _, found := strings.Cut(prompt.Info().Name, "/"); found {
			folders[folder] = true
		}
	}
	reported := map[string]bool{}
	for i := range cfg.Rules {
		rule := &cfg.Rules[i]
		for _, use := range rule.Prompts() {
			language, region, _ := strings.Cut(strings.ReplaceAll(use.Locale, "-", "_"), "_")
			language = strings.ToLower(language)
			if use.Locale == "" || reported[use.Locale] || folders[language] || folders[language+"_"+strings.ToUpper(region)] {
				continue
			}
			reported[use.Locale] = true
			warnings = append(warnings, fmt.Sprintf("rule %q: %s.locale: there are no prompts for %s; put them in a folder named %s",
				rule.Name, rule.Action(), use.Locale, language))
		}
	}
	return warnings
}
