package mrf

import (
	"context"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// byHand is a Config as a program would write it, with most fields zero.
func byHand(rules ...config.Rule) *config.Config {
	listener := config.Listener{Transport: config.UDP, Address: netip.MustParseAddrPort("127.0.0.1:0")}
	return &config.Config{SIP: config.SIP{Listen: []config.Listener{listener}}, Prompts: config.Prompts{CacheSize: config.NoCache}, Rules: rules}
}

func rejecting(status int) config.Rule { return config.Rule{Reject: &config.Reject{Status: status}} }

func newServer(t *testing.T, cfg *config.Config) *Server {
	t.Helper()
	s, err := New(cfg, nil)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func run(t *testing.T, s *Server) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		if err := s.Run(ctx); err != nil {
			t.Error(err)
		}
	})
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	return stop
}

func reload(t *testing.T, s *Server, cfg *config.Config) {
	t.Helper()
	if err := s.Reload(cfg); err != nil {
		t.Fatal(err)
	}
}

// statusOf sends s an INVITE, whatever host the URI names.
func statusOf(t *testing.T, s *Server, uri string) int {
	t.Helper()
	phone, err := caller.Open(t.Context(), "sip:"+s.SIPListeners()[0].Address.String())
	if err != nil {
		t.Fatal(err)
	}
	defer phone.Close()
	result, err := phone.Call(t.Context(), caller.Request{URI: uri, Patience: 30 * time.Second})
	if err != nil {
		t.Fatal(err)
	}
	return result.Status
}

func TestReloadAtEachStageOfLife(t *testing.T) {
	t.Parallel()
	s := newServer(t, byHand(rejecting(0)))
	want := func(status int) {
		t.Helper()
		if got := statusOf(t, s, "sip:110@127.0.0.1"); got != status {
			t.Errorf("got %d, want %d", got, status)
		}
	}
	reload(t, s, byHand(rejecting(601)))
	stop := run(t, s)
	want(601)
	reload(t, s, byHand(rejecting(602)))
	want(602)
	for _, bad := range []*config.Config{nil, byHand(rejecting(603), config.Rule{})} {
		if _, err := New(bad, nil); err == nil || s.Reload(bad) == nil {
			t.Errorf("%+v was taken", bad)
		}
	}
	want(602)
	stop()
	if s.Reload(byHand()) == nil {
		t.Error("a stopped server took a configuration")
	}

	s = newServer(t, byHand())
	run(t, s)
	reload(t, s, byHand(rejecting(604))) // while Run starts
	want(604)
}

func TestFixedKeysKeepTheirValues(t *testing.T) {
	initial, cfg := config.Default(), byHand()
	cfg.RTP = config.RTP{Address: netip.IPv6Loopback(), Shards: 3}
	cfg.Prompts = config.Prompts{Dir: "other", Loudness: -22}
	const want = "sip.listen sip.dscp sip.tls rtp.ports rtp.address rtp.backend rtp.shards rtp.dscp http.listen prompts.dir prompts.memory prompts.cache_size prompts.loudness log.format"
	if got := strings.Join(cfg.RevertRestartKeys(initial), " "); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if left := cfg.RevertRestartKeys(initial); left != nil {
		t.Errorf("%s still differ", left)
	}
}

func TestManualsMatchingTable(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile("../docs/rules.md")
	rows := regexp.MustCompile("\\| `(.+)` \\| `(.+)` \\| (yes|no) \\|").FindAllStringSubmatch(string(manual), -1)
	if len(rows) == 0 {
		t.Fatalf("found no table: %v", err)
	}
	s := newServer(t, byHand())
	run(t, s)
	for _, row := range rows {
		cfg := byHand(rejecting(603))
		cfg.Country, cfg.Rules[0].Match.Called = "jp", row[1]
		reload(t, s, cfg)
		if status := statusOf(t, s, row[2]); (status == 603) != (row[3] == "yes") {
			t.Errorf("%s gave %d", row[0], status)
		}
	}
}

// Package config has a parser of its own, and calls trust what it lets through.
func FuzzConfiguredURIsParse(f *testing.F) {
	for _, seed := range []string{"a.example.", "::1", "::ffff:1.2.3.4", "[::1]:5070;lr", "sip:+81;npdi?x@h:1;user=phone;maddr=[::1]", "sip:%41@h"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		cfg, err := (&config.Config{SIP: config.SIP{NextHop: text}}).Complete()
		if err != nil || text == "" {
			t.Skip()
		}
		if uri, err := sipmsg.ParseURI(cfg.SIP.NextHop); err != nil || !uri.IsSIP() {
			t.Errorf("%q became %q: %v", text, cfg.SIP.NextHop, err)
		}
	})
}
