package promptcheck

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/spoken"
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
	return append(warnings, valueWarnings(cfg)...)
}

// valueWarnings names each locale in which a rule has a value said, and which has no grammar.
func valueWarnings(cfg *config.Config) (warnings []string) {
	reported := map[string]bool{"": true}
	for i := range cfg.Rules {
		rule := &cfg.Rules[i]
		if rule.Announce == nil || reported[rule.Announce.Locale] {
			continue
		}
		locale := rule.Announce.Locale
		steps, _ := cfg.Prompts.Sequence(rule.Announce.Play)
		if _, ok := spoken.ParseLanguage(locale); !ok && slices.ContainsFunc(steps, func(s config.Step) bool { return s.Param() > s.Digits }) {
			reported[locale] = true
			warnings = append(warnings, fmt.Sprintf("rule %q: announce.locale: values cannot be spoken in %s, and will be in %s",
				rule.Name, locale, spoken.LanguageOf(locale, cfg.Country)))
		}
	}
	return warnings
}
