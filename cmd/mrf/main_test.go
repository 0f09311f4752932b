//go:build unix

package main

import (
	"net"
	"net/http"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func TestMain(m *testing.M) { proctest.Main(m) }

func TestOutputAndExitStatus(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	for _, test := range []struct {
		args, want string
		ok         bool
	}{
		{"", "Commands:", true},
		{"--version", `^mrf \S+ \(go`, true},
		{"serve --help", "mrf serve --config mrf.yaml", true},
		{"check", "configuration is valid", true},
		{"bench --streams 2 --duration 500ms --max-loss 100 --max-gap 1h", "Measuring", true}, // it starts itself as the server
		{"sevre", `did you mean "serve"`, false},
		{"check --country xx --http yes", `(?s)--http: got "yes".*--country: got "xx"`, false},
		{"serve --config missing.yaml", "missing.yaml: cannot read", false},
		{"serve --http off --sip tcp://" + taken.Addr().String(), taken.Addr().String() + ".*in use", false},
	} {
		mrf := proctest.Start(t, "", proctest.Binary(t), strings.Fields(test.args)...)
		if state, out := mrf.Exit(), mrf.Output(); state.Success() != test.ok || !regexp.MustCompile(test.want).MatchString(out) {
			t.Errorf("mrf %s: want success %t and %q, got %v and:\n%s", test.args, test.ok, test.want, state, out)
		}
	}
}

func TestServeSaysWhereItListensAndStopsCleanly(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		var log testenv.Buffer
		cmd := exec.Command(proctest.Binary(t), "serve", "--sip", "udp://localhost:0", "--http", "localhost:0", "--log-format", "json")
		cmd.Stderr = &log
		server := proctest.StartCommand(t, cmd)
		server.AwaitOutput("heard.wav")
		greeting := server.Output()
		said := regexp.MustCompile(`(?s)udp://(\S+).*(http://\S+).* call 'sip:rbt@(\S+?);`).FindStringSubmatch(greeting)
		if said == nil || said[1] != said[3] || strings.HasSuffix(said[1], ":0") {
			t.Fatalf("got the greeting:\n%s", greeting)
		}
		response, err := http.Get(said[2] + "/healthz")
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
		if response.StatusCode != http.StatusOK {
			t.Errorf("/healthz gave %s", response.Status)
		}
		server.Signal(signal)
		if state := server.Exit(); !state.Success() || !strings.HasPrefix(log.String(), `{"time":`) {
			t.Errorf("after %v: want status 0 and a JSON log, got %v and:\n%s", signal, state, &log)
		}
	}
}
