// Package promptoptions says how a configuration has its prompts opened, so that mrf check fills the
// very cache that a server reads.
package promptoptions

import (
	"os"
	"path/filepath"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/prompts"
)

// Of leaves the logger and the patience to its caller.
func Of(cfg *config.Config) prompts.Options {
	o := prompts.Options{Dir: cfg.Prompts.Dir, Memory: cfg.Prompts.Memory, Loudness: cfg.Prompts.Loudness, Cache: cacheOf(cfg)}
	for _, name := range cfg.RTP.Codecs {
		c, _ := codec.Named[prompts.Codec](string(name)) // config has checked it
		o.Codecs = append(o.Codecs, c)
	}
	return o
}

func cacheOf(cfg *config.Config) prompts.Cache {
	if cfg.Prompts.CacheSize == config.NoCache {
		return prompts.Cache{}
	}
	parent := cfg.State.Dir
	if parent == "" {
		users, err := os.UserCacheDir()
		if err != nil { // the user has no home
			return prompts.Cache{}
		}
		parent = filepath.Join(users, "mrf")
	}
	return prompts.Cache{Dir: filepath.Join(parent, "audio-cache"), Size: cfg.Prompts.CacheSize}
}
