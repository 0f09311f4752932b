package mrf

import (
	"context"
	"errors"
	"slices"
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
// The listeners, RTP (but for Allow), Prompts and Log.Format keep the values that New was given, and a
// warning names those that differ. The log's level is up to whoever made the log.
// Reload may be called from any goroutine, also before Run.
func (s *Server) Reload(cfg *config.Config) error {
	if err := s.reload(cfg); err != nil {
		s.monitor.reloads.Refused.Add(1)
		return err
	}
	s.monitor.reloads.Applied.Add(1)
	return nil
}

func (s *Server) reload(cfg *config.Config) error {
	cfg, err := cfg.Complete()
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopped {
		return errors.New("the server has stopped")
	}
	if err := s.followRecords(cfg.Records); err != nil {
		return err
	}
	if keys := restoreFixed(cfg, s.initial); keys != nil {
		s.log.Warn("these keys keep their old values until a restart", "keys", strings.Join(keys, ", "))
	}
	s.current = cfg
	s.masking.Store(cfg.Log.MaskNumbers)
	if s.board != nil {
		s.board.Reconfigure(cfg)
	}
	s.rescanPrompts()
	return nil
}

func (s *Server) rescanPrompts() {
	s.prompts.Rescan()
	select {
	case s.reloaded <- struct{}{}:
	default:
	}
}

// restoreFixed undoes the changes that need a restart, and returns their keys.
func restoreFixed(cfg, initial *config.Config) []string {
	var keys []string
	for _, key := range []struct {
		name string
		same bool
	}{
		{"sip.listen", slices.Equal(cfg.SIP.Listen, initial.SIP.Listen)},
		{"sip.advertise", cfg.SIP.Advertise == initial.SIP.Advertise},
		{"sip.dscp", cfg.SIP.DSCP == initial.SIP.DSCP},
		{"sip.tls", cfg.SIP.TLS == initial.SIP.TLS},
		{"rtp.ports", cfg.RTP.Ports == initial.RTP.Ports},
		{"rtp.address", cfg.RTP.Address == initial.RTP.Address},
		{"rtp.backend", cfg.RTP.Backend == initial.RTP.Backend},
		{"rtp.shards", cfg.RTP.Shards == initial.RTP.Shards},
		{"rtp.codecs", slices.Equal(cfg.RTP.Codecs, initial.RTP.Codecs)},
		{"rtp.advertise", cfg.RTP.Advertise == initial.RTP.Advertise},
		{"rtp.dscp", cfg.RTP.DSCP == initial.RTP.DSCP},
		{"http.listen", cfg.HTTP.Listen == initial.HTTP.Listen},
		{"http.pprof", cfg.HTTP.Pprof == initial.HTTP.Pprof},
		{"http.token", cfg.HTTP.Token == initial.HTTP.Token},
		{"prompts.dir", cfg.Prompts.Dir == initial.Prompts.Dir},
		{"prompts.memory", cfg.Prompts.Memory == initial.Prompts.Memory},
		{"prompts.loudness", cfg.Prompts.Loudness == initial.Prompts.Loudness},
		{"log.format", cfg.Log.Format == initial.Log.Format},
	} {
		if !key.same {
			keys = append(keys, key.name)
		}
	}
	cfg.SIP.Listen, cfg.HTTP = initial.SIP.Listen, initial.HTTP
	cfg.SIP.Advertise, cfg.SIP.DSCP, cfg.SIP.TLS = initial.SIP.Advertise, initial.SIP.DSCP, initial.SIP.TLS
	rtp := initial.RTP
	rtp.Allow = cfg.RTP.Allow
	cfg.RTP, cfg.Prompts.Dir, cfg.Log.Format = rtp, initial.Prompts.Dir, initial.Log.Format
	cfg.Prompts.Memory, cfg.Prompts.Loudness = initial.Prompts.Memory, initial.Prompts.Loudness
	return keys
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
