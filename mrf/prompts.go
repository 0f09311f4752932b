package mrf

import (
	"log/slog"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/prompts"
)

func openPrompts(cfg *config.Config, log *slog.Logger) (*prompts.Library, error) {
	return prompts.Open(prompts.Options{
		Dir: cfg.Prompts.Dir, Memory: cfg.Prompts.Memory, Loudness: cfg.Prompts.Loudness,
		Codecs: media.CodecsOf(cfg.RTP.Codecs).OfPrompts(), Logger: log,
	})
}
