package promptcheck

import (
	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/prompts"
)

// Name says why a call in that locale could not play one prompt or sequence, or returns nil.
func Name(cfg *config.Config, library *prompts.Library, name, locale string) error {
	s := search{cfg: cfg, library: library, seen: map[prompts.Query]*Missing{}, named: map[string]bool{}}
	if s.checkName(reference{locale: locale}, name); len(s.missing) > 0 {
		return s.missing[0].Err
	}
	return nil
}
