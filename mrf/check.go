package mrf

import (
	"context"
	"log/slog"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/certs"
	"github.com/ims-mrf/mrf/mrf/internal/onward"
	"github.com/ims-mrf/mrf/mrf/internal/records"
	"github.com/ims-mrf/mrf/mrf/internal/rulecheck"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
)

// CheckHost returns each error that would stop [New] on this host, for this user, but for those
// of the prompts, of [CheckStore], and of the interfaces that the xdp back end would take. It holds each
// socket only for an instant, and leaves no file behind.
func CheckHost(cfg *config.Config) (faults []error) {
	cfg, err := cfg.Complete()
	if err != nil {
		return []error{err}
	}
	works := func(err error) bool {
		if err != nil {
			faults = append(faults, err)
		}
		return err == nil
	}
	if engine, err := startEngine(cfg.RTP, nil); works(err) {
		engine.Close()
	}
	if certificates, err := certs.Open(cfg.SIP.TLS); works(err) {
		// One at a time, so that a port that is in use hides no other fault.
		for _, listener := range cfg.SIP.Listen {
			alone := cfg.SIP
			alone.Listen = []config.Listener{listener}
			if sip, err := listenSIP(alone, certificates, nil, slog.New(slog.DiscardHandler)); works(err) {
				sip.Close()
			}
		}
	}
	if cfg.HTTP.Listen.IsValid() {
		if http, err := listenHTTP(cfg.HTTP.Listen); works(err) {
			http.Close()
		}
	}
	works(records.CheckPath(cfg.Records.File))
	return faults
}

// CheckRules returns a warning for each rule that can never match or that forwards to itself.
// If ctx ends first, the last warning says so. The text is for people, and its form may change.
func CheckRules(ctx context.Context, cfg *config.Config) ([]string, error) {
	cfg, err := cfg.Complete()
	if err != nil {
		return nil, err
	}
	return rulecheck.Warnings(ctx, cfg, switchboard.Routes(cfg), onward.ListensAt(endpointsOf(cfg.SIP.Listen), cfg.SIP.Advertise)), nil
}
