//go:build unix

package main

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/certtest"
	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// A named pipe holds its reader up as a hung file system would.
func namedPipe(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "pipe")
	must(t, syscall.Mkfifo(path, 0o600))
	return path
}

// awaitReader returns the writing end of a named pipe.
func awaitReader(t *testing.T, pipe string) (writer *os.File) {
	t.Helper()
	wait.Until(t, "a reader of "+pipe, func() bool {
		writer, _ = os.OpenFile(pipe, os.O_WRONLY|syscall.O_NONBLOCK, 0)
		return writer != nil
	})
	t.Cleanup(func() { writer.Close() })
	return writer
}

func serveWith(t *testing.T, file string) *proctest.Process {
	t.Helper()
	return proctest.Start(t, "", proctest.Binary(t), "serve", "--sip", "udp://127.0.0.1:0", "-c", file)
}

// startHeldUp starts a server that cannot get past the reading of the pipe.
func startHeldUp(t *testing.T) (server *proctest.Process, url, pipe string) {
	t.Helper()
	pipe = namedPipe(t)
	server = serveWith(t, newFile(t, rejecting(603)+"http: {listen: '127.0.0.1:0'}\nsip: {tls: {ca: "+pipe+"}}\n"))
	said, _ := server.AwaitMatch(`msg=starting .*http=(\S+)\n`, 0)
	return server, "http://" + said[1], pipe
}

func wantHTTP(t *testing.T, url string, want int) {
	t.Helper()
	response, err := http.Get(url)
	must(t, err)
	response.Body.Close()
	if response.StatusCode != want {
		t.Errorf("%s gave %s, want %d", url, response.Status, want)
	}
}

func TestAStartingServerIsAliveButNotReadyAndKeepsAHangUp(t *testing.T) {
	t.Parallel()
	server, url, pipe := startHeldUp(t)
	writer := awaitReader(t, pipe)
	wantHTTP(t, url+"/healthz", http.StatusOK)
	wantHTTP(t, url+"/readyz", http.StatusServiceUnavailable)
	server.Signal(syscall.SIGHUP)

	authority := certtest.NewAuthority(t).Issue("mrf.example").Files.CA
	pem, err := os.ReadFile(authority)
	must(t, err)
	must(t, os.Rename(authority, pipe)) // for when it is read again
	_, err = writer.Write(pem)
	must(t, errors.Join(err, writer.Close()))
	server.AwaitOutput("HTTP  " + url)
	wantHTTP(t, url+"/readyz", http.StatusOK)
	server.AwaitOutput("configuration reloaded")
}

func TestASignalEndsAStartThatHangs(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		server, _, _ := startHeldUp(t)
		server.Signal(signal)
		server.Wait()
		server.AwaitOutput("stopped while starting")

		file := namedPipe(t)
		server = serveWith(t, file)
		awaitReader(t, file)
		server.Signal(signal)
		server.Wait()
	}
}

func TestAConfigurationIsReadOnceFromAPipe(t *testing.T) {
	t.Parallel()
	file := namedPipe(t)
	server := serveWith(t, file)
	writer := awaitReader(t, file)
	fmt.Fprint(writer, rejecting(603)+"http: {listen: 'off'}")
	must(t, writer.Close())
	server.AwaitMatch("msg=serving.*rules=1", 0)
}

// deadEnds give the target of a shell's > that takes nothing.
var deadEnds = map[string]func(t *testing.T) (before, target string){
	"full": func(t *testing.T) (_, _ string) {
		t.Helper()
		path := namedPipe(t)
		pipe, err := syscall.Open(path, syscall.O_RDWR|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
		must(t, err)
		t.Cleanup(func() { syscall.Close(pipe) })
		for err == nil {
			_, err = syscall.Write(pipe, []byte{0})
		}
		return "", path
	},
	"broken": func(t *testing.T) (_, _ string) {
		t.Helper()
		path := namedPipe(t)
		return "3<>" + path, path + " 3<&-"
	},
	"closed": func(*testing.T) (_, _ string) { return "", "&-" },
}

func TestOutputThatNobodyTakesHoldsUpNeitherStartNorStop(t *testing.T) {
	t.Parallel()
	const stdout, stderr = 1, 2
	for name, deadEnd := range deadEnds {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			serve := func(blocked int, flags string) *proctest.Process {
				before, target := deadEnd(t)
				script := fmt.Sprintf(`exec "$0" serve --sip udp://127.0.0.1:0 --http 127.0.0.1:0 %s %s %d>%s`, flags, before, blocked, target)
				return proctest.Start(t, "", "sh", "-c", script, proctest.Binary(t))
			}
			failing := serve(stderr, "--country nowhere")
			for blocked, address := range map[int]string{stdout: `(?s)http=(\S+)\n.*msg=serving`, stderr: `http://(\S+)\n`} {
				server := serve(blocked, "")
				said, _ := server.AwaitMatch(address, 0)
				wantHTTP(t, "http://"+said[1]+"/readyz", http.StatusOK)
				server.Signal(syscall.SIGTERM)
				server.Wait()
			}
			if state := failing.Exit(); state.ExitCode() != 1 {
				t.Errorf("a start that failed ended with %v", state)
			}
		})
	}
}
