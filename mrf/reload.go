package mrf

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/promptcheck"
)

// rescanTime lets a prompt that came together with its rule load before it is called missing.
const rescanTime = time.Second

// Reload applies cfg to the calls that begin after it returns, and does what
// [Server.Reopen] does. Calls in progress keep their rules. After an error nothing has changed.
//
// The keys that need a restart, which docs/configuration.md marks, keep the values that New was
// given, and a warning names those that differ. The log's level is up to whoever made the log.
// Reload may be called from any goroutine, also before Run.
func (s *Server) Reload(cfg *config.Config) error {
	cfg, err := cfg.Complete()
	if err != nil {
		s.monitor.reloads.Refused.Add(1)
		return err
	}
	return s.Adopt(cfg)
}

// Adopt is [Server.Reload] for what [config.Load] or a [config.Loader] returned, and nobody will
// change. It neither checks nor copies the rules, which matters when they are many.
func (s *Server) Adopt(cfg *config.Config) error {
	if err := s.adopt(new(*cfg)); err != nil {
		s.monitor.reloads.Refused.Add(1)
		return err
	}
	s.monitor.reloads.Applied.Add(1)
	return nil
}

func (s *Server) adopt(cfg *config.Config) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopped {
		return errors.New("the server has stopped")
	}
	if err := s.followRecords(cfg.Records); err != nil {
		return err
	}
	if keys := cfg.RevertRestartKeys(s.initial); keys != nil {
		s.log.Warn("these keys keep their old values until a restart", "keys", strings.Join(keys, ", "))
	}
	s.masking.Store(cfg.Log.MaskNumbers)
	if s.board != nil && !isRepeat(cfg, s.current) {
		s.board.Reconfigure(cfg)
	}
	s.current = cfg
	s.rescanPrompts()
	return nil
}

// isRepeat recognises what a [config.Loader] makes of an unchanged file, without reading the rules.
func isRepeat(next, current *config.Config) bool {
	sharesRules := len(next.Rules) > 0 && len(current.Rules) > 0 && &next.Rules[0] == &current.Rules[0]
	return sharesRules && reflect.DeepEqual(next, current)
}

func (s *Server) rescanPrompts() {
	s.prompts.Rescan()
	select {
	case s.reloaded <- struct{}{}:
	default:
	}
}

// checkPromptsAfterReloads runs until ctx ends.
func (s *Server) checkPromptsAfterReloads(ctx context.Context) {
	var due <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.reloaded:
			due = time.After(rescanTime)
		case <-due:
			s.mu.Lock()
			cfg := s.current
			s.mu.Unlock()
			s.warnOfMissingPrompts(cfg)
			s.warnOfMissingStore(cfg)
		}
	}
}

func (s *Server) warnOfMissingPrompts(cfg *config.Config) {
	const maxWarnings = 20
	missing := promptcheck.FindMissing(cfg, s.prompts)
	for _, m := range missing[:min(len(missing), maxWarnings)] {
		s.log.Warn("a rule names a prompt that cannot be played", "rule", m.Rule, "key", m.Key, "prompt", m.Prompt, "uses", m.Uses, "reason", m.Err)
	}
	if more := len(missing) - maxWarnings; more > 0 {
		s.log.Warn("more prompts cannot be played; mrf check lists them all", "prompts", more)
	}
}
