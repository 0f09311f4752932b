package check

import (
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf"
)

// faultsOfThisHost maps flags to what the check says of them.
func faultsOfThisHost(t *testing.T) map[string]string {
	dir := t.TempDir()
	file := testenv.WriteFile(t, dir, "file", nil)
	records := func(path ...string) string { return "records.file=" + strings.Join(path, string(filepath.Separator)) }
	const noFolder = "in a folder that exists"
	cases := map[string]string{
		"sip.listen=udp://203.0.113.7":                   "SIP over UDP on 203.0.113.7:5060",
		"sip.listen=udp://localhost:0,tcp://203.0.113.7": "SIP over TCP on 203.0.113.7:5060",
		"sip.listen=udp://[fe80::1%nowhere]:0":           "SIP over UDP on [fe80::1%nowhere]",
		"rtp.address=2001:db8::7":                        "rtp.address 2001:db8::7 is not an address of this host",
		"http.listen=203.0.113.7":                        "HTTP on 203.0.113.7:8080",
		records(dir):                                     "expected a file",
		records(dir, "missing", "calls.jsonl"):           noFolder,
		records(dir, "missing", ""):                      noFolder,
		records(file, "calls.jsonl"):                     "records.file: ",
		records(dir, strings.Repeat("n", 300)):           "records.file: ",
	}
	if runtime.GOOS != "linux" {
		cases["rtp.backend=send"] = "send"
		return cases
	}
	for name, target := range map[string]string{"dangling": "missing/calls.jsonl", "circle": "circle"} {
		if err := os.Symlink(target, filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
		cases[records(dir, name)] = "records.file: "
	}
	socket, err := net.Listen("unix", filepath.Join(dir, "s"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	cases[records(dir, "s")] = "records.file: "
	cases[records(dir, "missing", "..", "calls.jsonl")] = noFolder
	cases[records("/proc", "calls.jsonl")] = noFolder
	if os.Geteuid() > 0 { // root may write anywhere
		if err := os.Mkdir(filepath.Join(dir, "read-only"), 0o500); err != nil {
			t.Fatal(err)
		}
		cases[records(dir, "read-only", "calls.jsonl")] = "permission denied"
	}
	return cases
}

func TestWhatStopsAServerFailsTheCheck(t *testing.T) {
	t.Parallel()
	for flags, want := range faultsOfThisHost(t) {
		cfg := mustLoad(t, announce, flags)
		if _, err := mrf.New(cfg, nil); err == nil {
			t.Fatalf("%s does not stop a server", flags)
		}
		if err := Run(cfg, Options{}, io.Discard); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gave %v, want %q", flags, err, want)
		}
		var report strings.Builder
		err := Run(cfg, Options{OtherHost: true}, &report)
		if err != nil || strings.Count(report.String(), "Warning: ") != 1 || !strings.Contains(report.String(), want) {
			t.Errorf("%s for another host gave %v, want success and only the warning %q:\n%.300s", flags, err, want, &report)
		}
	}
}

func TestAPortInUseIsNotedAndHidesNoFault(t *testing.T) {
	t.Parallel()
	held, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer held.Close()
	listen := "sip.listen=udp://" + held.LocalAddr().String()
	var report strings.Builder
	if err := Run(mustLoad(t, announce, listen), Options{}, &report); err != nil || !strings.Contains(report.String(), "Note: SIP over UDP on "+held.LocalAddr().String()) {
		t.Errorf("got %v, want success and a note:\n%s", err, &report)
	}
	if err := Run(mustLoad(t, announce, listen+",udp://203.0.113.7"), Options{}, io.Discard); !strings.Contains(fmt.Sprint(err), "203.0.113.7") {
		t.Errorf("got %v, want the second listener's fault", err)
	}
}

func TestTheCheckLeavesNoFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if err := Run(mustLoad(t, announce, "records.file="+filepath.Join(dir, "calls.jsonl")), Options{}, io.Discard); err != nil {
		t.Fatal(err)
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("the folder has %v: %v", left, err)
	}
}

func TestWhatWouldFailCallsIsAWarning(t *testing.T) {
	t.Parallel()
	for flags, want := range map[string]string{
		"rtp.ports=1-1024": "rtp.ports: ",
		"rtp.ports=5059-5062 sip.listen=udp://localhost:5061":         "rtp.ports: ",
		"sip.next_hop=localhost;transport=TCP;lr":                     "sip.next_hop: it asks for tcp",
		"sip.listen=udp://localhost:5061 sip.next_hop=127.0.0.1:5061": "sip.next_hop: it is this server's own address",
	} {
		var report strings.Builder
		err := Run(mustLoad(t, announce, strings.Fields(flags)...), Options{}, &report)
		if err != nil || strings.Count(report.String(), "Warning: ") != 1 || !strings.Contains(report.String(), "Warning: "+want) {
			t.Errorf("%s gave %v, want success and only the warning %q:\n%.300s", flags, err, want, &report)
		}
	}
}
