package check

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/sequence"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf"
	"github.com/ims-mrf/mrf/mrf/caller"
)

const (
	longestTime    = "2562047h47m16.854775807s"
	longestSession = "4294967295s"
	announce       = "announce: {play: unavailable, duration: 60ms}"
)

// speaking is a rule whose last parameter has so many digits.
func speaking(digits int) string {
	return "announce: {play: ninth, duration: 60ms, params: [1, 2, 3, 4, 5, 6, 7, 8, " + strings.Repeat("9", digits) + "]}"
}

// load reads a file with one rule, and then flags such as "rtp.dscp=0".
func load(t *testing.T, rule string, flags ...string) (*config.Config, error) {
	t.Helper()
	text := fmt.Sprintf(`
sip: {listen: "udp://127.0.0.1:0"}
rtp: {shards: 1}
http: {listen: "off"}
prompts:
  sequences:
    pauses: [{pause: 1ms}, unavailable, {pause: %[1]s}, {pause: %[1]s}]
    ninth: [{digits: param9}]
rules: [{%[2]s}]`, longestTime, rule)
	sources := config.Sources{File: testenv.WriteFile(t, t.TempDir(), "mrf.yaml", []byte(text))}
	for _, flag := range flags {
		key, value, _ := strings.Cut(flag, "=")
		sources.Flags = append(sources.Flags, config.Flag{Name: key, Key: key, Value: value})
	}
	return config.Load(sources)
}

func mustLoad(t *testing.T, rule string, flags ...string) *config.Config {
	t.Helper()
	cfg, err := load(t, rule, flags...)
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

// checkAndCall passes a configuration through Run, serves it, and calls the server.
func checkAndCall(t *testing.T, cfg *config.Config) *caller.Result {
	t.Helper()
	var report strings.Builder
	if err := Run(cfg, Options{}, &report); err != nil || strings.Contains(report.String(), "Warning: ") {
		t.Fatalf("check: %v\n%s", err, &report)
	}
	server, err := mrf.New(cfg, nil)
	if err != nil {
		t.Fatal("serve:", err)
	}
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	stopped := make(chan error)
	go func() { stopped <- server.Run(ctx) }()
	defer func() {
		stop()
		if err := <-stopped; err != nil {
			t.Error("serve:", err)
		}
	}()
	listener := server.SIPListeners()[0]
	phone, err := caller.Open(ctx, fmt.Sprintf("sip:%s;transport=%s", listener.Address, listener.Transport))
	if err != nil {
		t.Fatal(err)
	}
	defer phone.Close()
	result, err := phone.Call(ctx, caller.Request{URI: "sip:100@127.0.0.1", Patience: 30 * time.Second})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func wantAudio(t *testing.T, result *caller.Result, status int) {
	t.Helper()
	if result.Status != status || len(result.Streams) == 0 {
		t.Errorf("got status %d and %d streams, want %d and audio: %v", result.Status, len(result.Streams), status, result.Err)
	}
}

func TestTheLimitsOfEachKeyAreServed(t *testing.T) {
	t.Parallel()
	longestDomain := strings.Repeat("a.", 126) + "a"
	cases := []string{
		"country=au", "sip.listen=tcp://localhost:0", "sip.listen=udp://[::ffff:127.0.0.1]:0,udp://127.0.0.1:0",
		"sip.trusted=127.0.0.1", "sip.trusted=::ffff:127.0.0.0/104", "sip.behind_nat=127.0.0.2", "sip.domain=a", "sip.domain=" + longestDomain,
		"sip.session_expires=90s", "sip.session_expires=2000000h", "sip.session_expires=" + longestSession + " sip.min_session_expires=" + longestSession,
		"sip.next_hop=localhost:65535", "sip.early_media_from_sdp=0.0.0.0/0,::/0", "sip.advertise=localhost", "sip.advertise=::1",
		"sip.dscp=0", "sip.dscp=CS0", "sip.dscp=63", "rtp.dscp=0", "rtp.dscp=CS0", "rtp.dscp=63",
		"rtp.ports=65534-65535", "rtp.ports=65531-65533", "rtp.ports=1025-65535", "rtp.address=localhost", "rtp.backend=net",
		"rtp.shards=0", "rtp.shards=1024 rtp.backend=net", "rtp.codecs=PCMA,PCMA", "rtp.advertise=localhost", "rtp.advertise=::1", "rtp.allow=127.0.0.1",
		"http.listen=localhost:0 http.pprof=true http.token=" + strings.Repeat("a", 512) + "==",
		"prompts.dir=" + t.TempDir(), "prompts.fetch=HTTP://LOCALHOST:80", "prompts.memory=1MiB", "prompts.memory=1024GiB",
		"prompts.cache_size=off", "prompts.cache_size=1MiB", "prompts.cache_size=1024GiB", "state.dir=" + filepath.Join(t.TempDir(), "new"),
		"prompts.loudness=-40", "prompts.loudness=-10", "dns.servers=127.0.0.1:65535", "enum.suffix=.a. enum.servers=::1",
		"calls.max_duration=" + longestTime, "calls.max_early=" + longestTime, "calls.max_precondition=1ns", "calls.max_precondition=" + longestTime,
		"calls.max_active=1", "calls.max_active=10000000", "calls.max_load=1", "calls.max_load=100", "calls.max_rate=1", "calls.max_rate=1000000",
		"calls.max_lateness=1ns", "calls.max_lateness=" + longestTime, "calls.reserve=1", "calls.reserve=10000000",
		"calls.drain_timeout=1ns", "calls.drain_timeout=" + longestTime, "calls.drain_answered=wait", "calls.drain_answered=leave",
		"records.file=" + os.DevNull, "records.file=" + filepath.Join(t.TempDir(), "new.jsonl"), "records.file=" + testenv.WriteFile(t, t.TempDir(), "calls.jsonl", nil),
		"log.level=debug log.format=json log.mask_numbers=true log.mask_digits=true",
	}
	if runtime.GOOS == "linux" {
		cases = append(cases, "rtp.backend=send rtp.dscp=0", "rtp.backend=shared_port rtp.dscp=0", "rtp.backend=shared_port rtp.shards=2 rtp.ports=65528-65529")
	}
	for _, flags := range cases {
		t.Run(fmt.Sprintf("%.50s", flags), func(t *testing.T) {
			t.Parallel()
			wantAudio(t, checkAndCall(t, mustLoad(t, announce, strings.Fields(flags)...)), 200)
		})
	}
}

func TestTheLimitsOfEachRuleKeyAreServed(t *testing.T) {
	t.Parallel()
	const early = "announce: {play: unavailable, duration: 60ms, early: true, "
	callee, err := caller.Listen(caller.Answering{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { callee.Close() })
	for rule, status := range map[string]int{
		early + "final: 400, q850: 1, repeat: 1000000, delay: 1ns}":                        400,
		early + "final: 699, q850: 127, repeat: forever, delay: " + longestTime + "}":      699,
		"announce: {play: pauses, duration: 60ms}":                                         200,
		speaking(sequence.MaxDigits):                                                       200,
		"announce: {play: digits/1, duration: " + longestTime + ", delay: 0s, locale: en}": 200,
	} {
		t.Run(fmt.Sprintf("%.80s", rule), func(t *testing.T) {
			t.Parallel()
			wantAudio(t, checkAndCall(t, mustLoad(t, rule)), status)
		})
	}
	to := fmt.Sprintf("to: 'sip:b@%s', guidance: none, ", callee.Addr())
	for rule, status := range map[string]int{
		"reject: {status: 400, q850: 1}":                                                    400,
		"reject: {status: 699, q850: 127}":                                                  699,
		"forward: {" + to + "diversion_limit: 1, no_answer_timeout: 1ns}":                   200,
		"forward: {" + to + "diversion_limit: 100, no_answer_timeout: " + longestTime + "}": 200,
		"translate: {" + to + "ringback_after: 1ns, redirect: follow, diversion_limit: 1}":  200,
		"translate: {" + to + "ringback_after: " + longestTime + "}":                        200,
		"translate: {" + to + "ringback: none, failure: none}":                              200,
		"alternative_service: {reason: '" + strings.Repeat("&", 200) + "'}":                 380,
	} {
		t.Run(fmt.Sprintf("%.50s", rule), func(t *testing.T) {
			t.Parallel()
			if result := checkAndCall(t, mustLoad(t, rule, "calls.max_duration=1s")); result.Status != status {
				t.Errorf("got status %d, want %d: %v", result.Status, status, result.Err)
			}
		})
	}
}

func TestTheShortestLimitsEndACall(t *testing.T) {
	t.Parallel()
	for flag, early := range map[string]bool{"calls.max_duration=1ns": false, "calls.max_early=1ns": true} {
		rule := fmt.Sprintf("announce: {play: unavailable, repeat: forever, early: %t}", early)
		if result := checkAndCall(t, mustLoad(t, rule, flag)); result.Status == 0 || result.EndedBy != caller.Callee {
			t.Errorf("%s gave status %d, and party %d ended the call", flag, result.Status, result.EndedBy)
		}
	}
}

func TestWhatAServerCannotUseFailsTheCheck(t *testing.T) {
	for _, c := range []struct{ rule, flag, want string }{
		{announce, "prompts.fetch=http://localhost/a%2Fb/", "a prefix admits no URL"},
		{speaking(sequence.MaxDigits + 1), "country=us", "1 prompt that cannot be played"},
	} {
		cfg, err := load(t, c.rule, c.flag)
		if err == nil {
			err = Run(cfg, Options{}, io.Discard)
		}
		if !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s gave %v, want %q", c.flag, err, c.want)
		}
	}
}
