package interop

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

// serveThrough runs a server in dir by a shell command line, in which %s stands for "mrf serve".
func serveThrough(t *testing.T, dir, commandLine string) *rig.Server {
	t.Helper()
	s := &rig.Server{
		SIP:  netip.AddrPortFrom(rig.IPv4, rig.FreePorts(t, rig.IPv4, 1)),
		HTTP: netip.AddrPortFrom(rig.IPv4, rig.FreePorts(t, rig.IPv4, 1)),
	}
	rtp := rig.FreePorts(t, rig.IPv4, 8)
	command := fmt.Sprintf(`exec "$0" serve --sip udp://%s --http %s --rtp-ports %d-%d`, s.SIP, s.HTTP, rtp, rtp+7)
	s.Process = proctest.Start(t, dir, testenv.Program(t, "sh"), "-c", fmt.Sprintf(commandLine, command), proctest.Binary(t))
	s.Await("readiness", s.Ready)
	return s
}

func recordsIn(path string) string {
	text, _ := os.ReadFile(path) // an absent file has none
	return string(text)
}

// wantRecorded makes a call whose record must land in path, and be alone there.
func wantRecorded(t *testing.T, server *rig.Server, path, user string) {
	t.Helper()
	server.Await(path, func() bool { _, err := os.Stat(path); return err == nil })
	briefCall(t, server, "sip:"+user+"@example.net")
	server.Await("the record of "+user, func() bool { return strings.Contains(recordsIn(path), `"called":"`+user+`"`) })
	if got := recordsIn(path); strings.Count(got, "\n") != 1 {
		t.Errorf("%s has %q", path, got)
	}
}

func rotate(t *testing.T, server *rig.Server, path string) {
	t.Helper()
	if err := os.Rename(path, path+".1"); err != nil {
		t.Fatal(err)
	}
	server.Signal(syscall.SIGHUP)
}

func TestRecordsAreRotatedWithoutAConfigFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	server, path := serveThrough(t, dir, "export MRF_RECORDS_FILE=calls; %s"), filepath.Join(dir, "calls")
	wantRecorded(t, server, path, "first")
	rotate(t, server, path)
	wantRecorded(t, server, path, "second")

	briefCall(t, server, "sip:last@example.net")
	server.Stop()
	if !strings.Contains(recordsIn(path), "sip:last@") || !strings.Contains(server.Output(), "sip:last@") {
		t.Error("the last call's record or log line was lost at the exit")
	}
}

func TestRecordsFollowReloads(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	a, b := filepath.Join(dir, "a"), filepath.Join(dir, "b")
	configure := func(text string) { testenv.WriteFile(t, dir, "mrf.yaml", []byte(text)) }
	configure("records: {file: a}")
	server := serveThrough(t, dir, "%s --config mrf.yaml")
	wantRecorded(t, server, a, "first")

	configure("records: {file: b}")
	server.AwaitMetric(`mrf_config_reloads_total{result="applied"}`, 1)
	configure("records: {file: absent/c}")
	server.AwaitMetric(`mrf_config_reloads_total{result="refused"}`, 1)
	wantRecorded(t, server, b, "second")

	configure("nonsense: 1")
	server.AwaitMetric(`mrf_config_reloads_total{result="refused"}`, 2)
	rotate(t, server, b)
	wantRecorded(t, server, b, "third")
	server.AwaitMetric("mrf_records_written_total", 3)
	server.AwaitMetric(`mrf_config_reloads_total{result="applied"}`, 1)
}

func TestACallThatOutlastsAReloadAndADrainIsRecordedAndMasked(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	testenv.WriteFile(t, dir, "mrf.yaml", []byte("records: {file: calls}"))
	server := serveThrough(t, dir, "%s --config mrf.yaml")
	c := call{Scenario: "announcement", Service: "annc;play=changed;repeat=forever;param1=97539753", server: server}
	c.dial(t)
	server.AwaitMetric("mrf_rtp_streams", 1)

	testenv.WriteFile(t, dir, "mrf.yaml", []byte("records: {file: calls}\nlog: {mask_numbers: true}"))
	server.AwaitMetric(`mrf_config_reloads_total{result="applied"}`, 1)
	server.Signal(syscall.SIGTERM)
	server.AwaitMetric("mrf_draining", 1)
	server.Signal(os.Interrupt)
	server.Wait()
	if got := recordsIn(filepath.Join(dir, "calls")); !strings.Contains(got, `"outcome":"shutdown"`) || !strings.Contains(got, `;param1=x"`) {
		t.Errorf("got %q", got)
	}
}

func TestRecordsThatCannotBeOpenedStopTheStart(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	proctest.Start(t, dir, testenv.Program(t, "sh"), "-c", `MRF_RECORDS_FILE=absent/calls timeout 20 "$0" serve --sip udp://127.0.0.1:0 --http 127.0.0.1:0 2>&1; echo "status $?"`, proctest.Binary(t)).
		AwaitOutput("absent/calls: no such file or directory\nstatus 1")
}

func TestCallsOutliveAFullOrBlockedLogAndRecords(t *testing.T) {
	t.Parallel()
	const calls = 100 // of 1 kB each: more than a pipe holds
	for name, commandLine := range map[string]string{
		"full":    "export MRF_RECORDS_FILE=/dev/full; %s 2>/dev/full",
		"blocked": "mkfifo log calls; export MRF_RECORDS_FILE=calls; %s 2<>log",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := serveThrough(t, t.TempDir(), commandLine)
			for range calls {
				if status := briefCall(t, server, "sip:annc@example.net;play=absent;pad="+strings.Repeat("a", 1000)); status != 404 {
					t.Fatalf("got %d, want 404", status)
				}
			}
			server.AwaitMetric(`mrf_calls_total{outcome="no_prompt",service="annc"}`, calls)
			if name == "full" {
				server.AwaitMetric("mrf_records_dropped_total", calls)
				server.Await("dropped log lines", func() bool { return server.Metric("mrf_log_lines_dropped_total") >= calls })
			}
			server.Signal(os.Interrupt)
			server.Wait()
		})
	}
}

func TestMaskingLeavesNoNumberOrKeyInAnyOutput(t *testing.T) {
	t.Parallel()
	// Every number ends in tail, which is too long to turn up in a port.
	const tail, keys = "97539753", "8*6#"
	secret := regexp.MustCompile(`9\W?7\W?5\W?3\W?9\W?7|3\.5\.7\.9|%39%37|param\d=\d|8\*6#`)
	origin := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(origin.Close)

	for _, masked := range []bool{false, true} {
		t.Run(fmt.Sprint("masked=", masked), func(t *testing.T) {
			t.Parallel()
			callee, err := caller.Listen(caller.Answering{})
			if err != nil {
				t.Fatal(err)
			}
			defer callee.Close()
			dir := t.TempDir()
			testenv.WriteFile(t, dir, "mrf.yaml", fmt.Appendf(nil, `
log: {level: debug, mask_numbers: %[1]t, mask_digits: %[1]t}
records: {file: calls}
sip: {next_hop: "%[2]s"}
prompts: {fetch: [%[3]s/]}
rules:
  - {name: for-031%[4]s, match: {called: "+8131%[4]s"}, forward: {to: "+8190%[4]s", guidance: of-031%[4]s}}
`, masked, callee.Addr(), origin.URL, tail))
			server := serveThrough(t, dir, "%s --config mrf.yaml")

			c := call{Scenario: "announcement", Service: "annc;play=changed;param1=03;param2=975;param3=397", server: server}
			c.dial(t)
			c.sink.Press(96, keys)
			c.sipp.Ladder()
			for _, uri := range []string{
				"sip:+8131" + tail + "@example.net;user=phone", "tel:032-9753-9753", "sip:032" + tail,
				"sip:032%39%37%35%33%39%37@example.net", "sip:annc@example.net;play=032" + tail,
				"sip:annc@example.net;play=" + origin.URL + "/032" + tail + ".wav",
			} {
				briefCall(t, server, uri,
					caller.Header{Name: "From", Value: "<sip:+8133" + tail + "@example.net>"},
					caller.Header{Name: "P-Asserted-Identity", Value: "<tel:+8134" + tail + ">"})
			}
			briefCall(t, server, "sip:annc@example.net", caller.Header{Name: "Record-Route", Value: "<032" + tail + ">"})
			server.AwaitOutput("call refused")
			testenv.WriteFile(t, dir, "mrf.yaml", []byte("country: 032"+tail))
			server.AwaitOutput("configuration refused")
			server.Stop()

			log, records := server.Output(), recordsIn(filepath.Join(dir, "calls"))
			records = regexp.MustCompile(`\.\d+Z`).ReplaceAllString(records, "Z") // nanoseconds can spell anything
			for _, line := range []string{"call ended", "call refused", "could not be fetched", "cannot be played", "configuration refused", `"target"`, `"digits"`} {
				lines := regexp.MustCompile(".*"+line+".*").FindAllString(log+records, -1)
				if len(lines) == 0 || !masked && !secret.MatchString(strings.Join(lines, "\n")) {
					t.Errorf("no %s line puts masking to the test: %q", line, lines)
				}
			}
			if found := secret.FindAllString(log+records, -1); masked && found != nil {
				t.Errorf("found %q", found)
			}
		})
	}
}
