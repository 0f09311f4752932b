package mrf

import (
	"log/slog"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/promptoptions"
	"github.com/ims-mrf/mrf/prompts"
)

// promptPatience is how long a start spends on the prompt folder, however large that is.
const promptPatience = 2 * time.Second

func openPrompts(cfg *config.Config, log *slog.Logger) (*prompts.Library, error) {
	options := promptoptions.Of(cfg)
	options.Logger, options.Patience = log, promptPatience
	return prompts.Open(options)
}
