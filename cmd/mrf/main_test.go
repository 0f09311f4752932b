//go:build unix

package main

import (
	"bufio"
	"context"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// runAsMain makes the test binary stand in for mrf.
const runAsMain = "RUN_AS_MRF"

func TestMain(m *testing.M) {
	if os.Getenv(runAsMain) != "" {
		main()
		return
	}
	m.Run()
}

// mrfCommand is killed after a minute, or when the test ends.
func mrfCommand(t *testing.T, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, os.Args[0], args...)
	cmd.Env = append(os.Environ(), runAsMain+"=1")
	return cmd
}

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
		{"sevre", `did you mean "serve"`, false},
		{"check --country xx --http yes", `(?s)--http: got "yes".*--country: got "xx"`, false},
		{"serve --config missing.yaml", "missing.yaml: cannot read", false},
		{"serve --http off --sip tcp://" + taken.Addr().String(), taken.Addr().String() + ".*in use", false},
	} {
		out, err := mrfCommand(t, strings.Fields(test.args)...).CombinedOutput()
		if (err == nil) != test.ok || !regexp.MustCompile(test.want).Match(out) {
			t.Errorf("mrf %s: want success %t and %q, got %v and:\n%s", test.args, test.ok, test.want, err, out)
		}
	}
}

func TestServeSaysWhereItListensAndStopsCleanly(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		var log strings.Builder
		cmd := mrfCommand(t, "serve", "--sip", "udp://localhost:0", "--http", "localhost:0", "--log-format", "json")
		cmd.Stderr = &log
		stdout, err := cmd.StdoutPipe()
		if err != nil {
			t.Fatal(err)
		}
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		var greeting string
		for lines := bufio.NewScanner(stdout); !strings.Contains(greeting, "heard.wav") && lines.Scan(); {
			greeting += lines.Text() + "\n"
		}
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
		if err := cmd.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		if err := cmd.Wait(); err != nil || !strings.HasPrefix(log.String(), `{"time":`) {
			t.Errorf("after %v: want status 0 and a JSON log, got %v and:\n%s", signal, err, &log)
		}
	}
}
