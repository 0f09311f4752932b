package interop

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

// briefCall hangs up as soon as it is answered, and returns the final status.
func briefCall(t *testing.T, server *rig.Server, uri string, headers ...caller.Header) int {
	t.Helper()
	phone, err := caller.Open(t.Context(), "sip:"+server.SIP.String())
	if err != nil {
		t.Fatal(err)
	}
	defer phone.Close()
	ctx, hangUp := context.WithCancel(t.Context())
	defer hangUp()
	result, err := phone.Call(ctx, caller.Request{URI: uri, Headers: headers, For: patience, Patience: patience, OnMessage: func(m caller.Message) {
		if m.Method == "INVITE" && m.Status == 200 {
			time.AfterFunc(50*ms, hangUp)
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	return result.Status
}

func TestMetricsCountWhatHappened(t *testing.T) {
	t.Parallel()
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/good.wav" {
			w.WriteHeader(http.StatusNotFound)
			return
		}
		_, _ = w.Write(audiotest.Sine(noticeHz, time.Second).WAV())
	}))
	defer origin.Close()
	callee, err := caller.Listen(caller.Answering{Ring: 300 * ms})
	if err != nil {
		t.Fatal(err)
	}
	defer callee.Close()
	server := serve(t, rig.IPv4, nextHop(callee.Addr())+"state: {dir: state}\nprompts:\n  fetch: ["+origin.URL+"/]\n"+forwardRule(target, ""))
	promptsAtStart := server.Metric("mrf_prompts")

	c := call{Scenario: "announcement", Service: "annc;barge=yes;repeat=forever;play=" + origin.URL + "/good.wav", server: server}
	c.dial(t)
	c.sink.Report(2, 80)
	server.AwaitMetric("mrf_calls_active", 1)
	server.AwaitMetric("mrf_rtp_streams", 1)
	server.Await("half a second of audio", func() bool { return len(c.sink.Packets()) > 25 })
	c.sink.Press(96, "5")
	c.sipp.Ladder()
	c.sink.AwaitGoodbye(0)
	packets := float64(len(c.sink.Packets()))
	server.AwaitMetric("mrf_rtp_packets_sent_total", packets)

	briefCall(t, server, dialledURI)
	briefCall(t, server, "sip:annc@example2.ne.jp;play="+origin.URL+"/absent.wav")
	briefCall(t, server, "sip:nobody@example2.ne.jp", caller.Header{Name: "Require", Value: "magic"})
	testenv.WriteFile(t, server.PromptDir, "new.wav", audiotest.Sine(noticeHz, time.Second).WAV())
	testenv.WriteFile(t, server.PromptDir, "bad.wav", []byte("not audio"))

	for series, want := range map[string]float64{
		`mrf_calls_total{outcome="completed",service="annc"}`:         1,
		`mrf_calls_total{outcome="no_prompt",service="annc"}`:         1,
		`mrf_calls_total{outcome="caller_hung_up",service="forward"}`: 1,
		`mrf_calls_refused_total{ground="invalid"}`:                   1,
		`mrf_call_setup_seconds_count{service="annc"}`:                2,
		`mrf_prompt_loads_total{result="loaded"}`:                     3,
		`mrf_prompt_loads_total{result="failed"}`:                     1,
		`mrf_prompt_fetches_total{result="fetched"}`:                  1,
		`mrf_prompt_fetches_total{result="failed"}`:                   1,

		"mrf_ringback_connected_total": 1, "mrf_calls_active": 0, "mrf_rtp_streams": 0, "mrf_rtp_send_errors_total": 0,
		"mrf_far_end_loss_ratio_sum": 2 / packets, "mrf_far_end_jitter_seconds_sum": 0.01,
		"mrf_prompts": promptsAtStart + 1, "mrf_prompt_files_refused": 1, "mrf_draining": 0, "mrf_records_dropped_total": 0,
	} {
		server.AwaitMetric(series, want)
	}
	for _, series := range []string{"mrf_rtp_pacer_lateness_seconds_count", "go_goroutines", "go_memstats_heap_inuse_bytes", "process_open_fds"} {
		if server.Metric(series) <= 0 {
			t.Errorf("%s is zero or absent", series)
		}
	}

	page := server.Metrics()
	if problems, err := promlint.New(strings.NewReader(page)).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("the linter says %v, %v", problems, err)
	}
	wantMetricsAsInManual(t, page)
	t.Run("promtool", func(t *testing.T) {
		check := exec.CommandContext(t.Context(), testenv.Program(t, "promtool"), "check", "metrics")
		check.Stdin = strings.NewReader(page)
		if out, err := check.CombinedOutput(); err != nil {
			t.Errorf("%v: %s", err, out)
		}
	})
}

// wantMetricsAsInManual compares names, types and labels.
func wantMetricsAsInManual(t *testing.T, page string) {
	t.Helper()
	manual, err := os.ReadFile("../../docs/monitoring.md")
	if err != nil {
		t.Fatal(err)
	}
	var listed, served []string
	for _, row := range regexp.MustCompile("(?m)^\\| `(mrf_\\w+)` \\| (\\w+) \\|([^|]*)").FindAllStringSubmatch(string(manual), -1) {
		listed = append(listed, fmt.Sprint(row[1:3], regexp.MustCompile(`\w+`).FindAllString(row[3], -1)))
	}
	for _, family := range regexp.MustCompile(`# TYPE (mrf_\w+) (\w+)\n(.*)`).FindAllStringSubmatch(page, -1) {
		var labels []string
		for _, label := range regexp.MustCompile(`(\w+)="`).FindAllStringSubmatch(family[3], -1) {
			if label[1] != "le" {
				labels = append(labels, label[1])
			}
		}
		served = append(served, fmt.Sprint(family[1:3], labels))
	}
	slices.Sort(listed)
	if slices.Sort(served); !slices.Equal(listed, served) {
		t.Errorf("the manual has\n%v\nand the server\n%v", listed, served)
	}
}
