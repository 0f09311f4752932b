package subscriberapi

import (
	"fmt"
	"iter"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/promptcheck"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
	"github.com/ims-mrf/mrf/prompts"
)

const maxMissingTunes = 20

// tuneCheck tells of the first tunes that cannot be played, once each. They are no error, as they may be uploaded later.
type tuneCheck struct {
	config  *config.Config
	library *prompts.Library
	missing map[string]bool
}

func (a *api) newTuneCheck() tuneCheck { return tuneCheck{a.Config(), a.Prompts, map[string]bool{}} }

func (c tuneCheck) warnings(p subscriber.Profile) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, entry := range p.Ringback {
			for _, tune := range entry.Play {
				if tune == config.None || len(c.missing) == maxMissingTunes || c.missing[tune] {
					continue
				}
				if err := promptcheck.Name(c.config, c.library, tune, p.Locale); err != nil {
					c.missing[tune] = true
					if !yield(fmt.Sprintf("the tune %.80q cannot be played yet: %v", tune, err)) {
						return
					}
				}
			}
		}
	}
}
