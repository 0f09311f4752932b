package serve

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/lease"
	"github.com/ims-mrf/mrf/internal/mask"
	"github.com/ims-mrf/mrf/internal/process"
)

// A reloader keeps a server in step with its configuration file.
type reloader struct {
	file    watch
	load    func() (*config.Config, error)
	apply   func(*config.Config) error
	reopen  func()
	log     *slog.Logger
	level   *slog.LevelVar
	current *config.Config
	waiting bool // for a writer to close the file
}

func (r *reloader) loadFirst() (_ *config.Config, err error) {
	r.current, err = r.load()
	return r.current, err
}

func (r *reloader) run(ctx context.Context, hangups <-chan os.Signal) {
	var polls <-chan time.Time
	hasFile := r.file.read.isRegular() // a pipe can be read only once
	if hasFile {
		ticker := time.NewTicker(pollInterval)
		defer ticker.Stop()
		polls = ticker.C
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-polls:
			if r.file.poll() {
				r.reload()
			}
		case <-hangups:
			if !hasFile || !r.reload() {
				r.reopen()
				r.log.Info("scanning the prompts")
			}
		}
	}
}

// reload reports whether the file took effect. A file that is still changing is left for a later poll.
func (r *reloader) reload() bool {
	version, wasWaiting := versionOf(r.file.path), r.waiting
	if r.waiting = isBeingWritten(r.file.path); r.waiting {
		if !wasWaiting {
			r.log.Warn("the configuration will be read once its writer closes it", "file", r.file.path)
		}
		return false
	}
	cfg, err := r.read(version)
	if !version.equal(versionOf(r.file.path)) {
		return false
	}
	r.file.read = version
	if err == nil {
		err = r.apply(cfg)
	} else {
		process.ConfigFilesRefused.Add(1)
	}
	if err != nil {
		for mistake := range strings.SplitSeq(err.Error(), "\n") {
			r.log.Error("configuration refused; the old one stays", "mistake", r.masked(mistake))
		}
		return false
	}
	r.current = cfg
	// The line is written at the more talkative of the two levels.
	r.level.Set(min(r.level.Level(), cfg.Log.Level))
	r.log.Info("configuration reloaded", "file", r.file.path, "rules", len(cfg.Rules))
	r.level.Set(cfg.Log.Level)
	return true
}

// masked hides the numbers that a mistake quotes, and keeps the file and line before them.
func (r *reloader) masked(mistake string) string {
	if !r.current.Log.MaskNumbers {
		return mistake
	}
	if place, text, found := strings.Cut(mistake, ": "); found && strings.HasPrefix(place, r.file.path) {
		return place + ": " + mask.Numbers(text)
	}
	return mask.Numbers(mistake)
}

// read also refuses what is valid, but more likely the beginning of a file than the whole.
func (r *reloader) read(version fileVersion) (*config.Config, error) {
	switch {
	case version.info == nil: // load says why
	case !version.isRegular():
		return nil, errors.New(r.file.path + ": expected a regular file")
	case version.info.Size() == 0:
		return nil, errors.New(r.file.path + ": got an empty file, expected settings, or {} for the defaults")
	}
	cfg, err := r.load()
	if err == nil && cfg.Rules == nil && len(r.current.Rules) > 0 {
		return nil, fmt.Errorf("%s: got no rules in place of %d, expected rules: [] to remove them all", r.file.path, len(r.current.Rules))
	}
	return cfg, err
}

func isBeingWritten(path string) bool {
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0) // the path may be a pipe
	if err != nil {
		return false
	}
	defer f.Close()
	return lease.HasWriter(f)
}
