//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf/caller"
)

const patience = 30 * time.Second // reached only by a test that fails

// A liveServer is a running mrf serve, and a phone that calls it.
type liveServer struct {
	*proctest.Process
	read  int // how much of the output await has passed
	phone *caller.Phone
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func startServer(t *testing.T, args ...string) *liveServer {
	t.Helper()
	server, addr := proctest.Serve(t, args...)
	phone, err := caller.Open(t.Context(), "sip:"+addr)
	must(t, err)
	t.Cleanup(phone.Close)
	return &liveServer{Process: server, phone: phone}
}

// await waits for the next match in the output.
func (s *liveServer) await(pattern string) {
	s.TB.Helper()
	_, s.read = s.AwaitMatch(pattern, s.read)
}

func (s *liveServer) hangUp() { s.Signal(syscall.SIGHUP) }

func (s *liveServer) wantStatus(want int) {
	s.TB.Helper()
	result, err := s.phone.Call(s.TB.Context(), caller.Request{URI: "sip:110@127.0.0.1", For: patience, Patience: patience})
	must(s.TB, err)
	if result.Status != want {
		s.TB.Errorf("got %d, want %d", result.Status, want)
	}
}

func rejecting(status int) string { return fmt.Sprintf("rules:\n  - reject: {status: %d}\n", status) }

func write(t *testing.T, path, text string) string {
	t.Helper()
	return testenv.WriteFile(t, "", path, []byte(text))
}

func newFile(t *testing.T, text string) string {
	t.Helper()
	return write(t, filepath.Join(t.TempDir(), "mrf.yaml"), text)
}

func TestACallInProgressKeepsItsRule(t *testing.T) {
	t.Parallel()
	file := newFile(t, "rules:\n  - announce: {play: ringback, repeat: forever, duration: 5s, early: true, final: 486}\n")
	s := startServer(t, "-c", file)
	playing, ended := make(chan struct{}), make(chan *caller.Result, 1)
	began := sync.OnceFunc(func() { close(playing) })
	go func() {
		defer began()
		result, _ := s.phone.Call(t.Context(), caller.Request{URI: "sip:110@127.0.0.1", Patience: patience, OnMessage: func(m caller.Message) {
			if m.Status == 183 {
				began()
			}
		}})
		ended <- result
	}()
	<-playing
	write(t, file, rejecting(603))
	s.hangUp()
	s.await("configuration reloaded")
	s.wantStatus(603)
	if len(ended) > 0 {
		t.Error("the first call was over before the second")
	}
	if r := <-ended; r == nil || r.Status != 486 || len(r.Streams) != 1 || r.Streams[0].Lost > 0 || r.Streams[0].Last < 4*time.Second {
		t.Errorf("the first call did not play to its end: %+v", r)
	}
}

func TestEachWayOfReplacingTheFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	file, data := filepath.Join(dir, "mrf.yaml"), filepath.Join(dir, "..data")
	publish := func(folder string, status int) { // as the kubelet does
		write(t, filepath.Join(dir, folder, "mrf.yaml"), rejecting(status))
		must(t, os.Symlink(folder, data+"_tmp"))
		must(t, os.Rename(data+"_tmp", data))
	}
	publish("..1", 601)
	must(t, os.Symlink("..data/mrf.yaml", file))
	s := startServer(t, "-c", file)
	s.wantStatus(601)

	publish("..2", 602)
	s.await("configuration reloaded")
	s.wantStatus(602)

	must(t, os.Rename(write(t, file+"~", rejecting(603)), file))
	s.await("configuration reloaded")
	s.wantStatus(603)

	must(t, os.Remove(file))
	s.await("refused.*cannot read")
	s.wantStatus(603)
	write(t, file, rejecting(604))
	s.await("configuration reloaded")
	s.wantStatus(604)
}

func TestABadOrUnfinishedFileLeavesTheRules(t *testing.T) {
	t.Parallel()
	file := newFile(t, rejecting(603))
	s := startServer(t, "-c", file)
	for text, mistake := range map[string]string{
		"":                            "got an empty file",
		"country: jp\nrules:\n":       "got no rules in place of 1",
		"rules:\n  - reject: {status": "not valid YAML",
		rejecting(604) + "  - {}\n":   "mrf.yaml:3: rule 2: got no action",
	} {
		write(t, file, text)
		s.hangUp()
		s.await("the old one stays.*" + mistake)
		s.await("scanning the prompts")
		s.wantStatus(603)
	}
	write(t, file, "rules: []")
	s.await("configuration reloaded.*rules=0")
	s.wantStatus(404)
}

func TestHangUpJudgesAnUnchangedFileByTheHostAsItIsNow(t *testing.T) {
	t.Parallel()
	file := newFile(t, rejecting(603))
	s := startServer(t, "-c", file)
	write(t, file, rejecting(604)+"records: {file: later/calls}\n")
	s.await("the old one stays.*records.file")
	s.hangUp()
	s.await("the old one stays.*records.file")
	s.wantStatus(603)
	must(t, os.Mkdir(filepath.Join(filepath.Dir(file), "later"), 0o700))
	for range 2 {
		s.hangUp()
		s.await("configuration reloaded")
		s.wantStatus(604)
	}
}

func TestAStalledWriterIsAwaited(t *testing.T) {
	t.Parallel()
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells of writers")
	}
	file := newFile(t, rejecting(603))
	s := startServer(t, "-c", file)
	writer, err := os.Create(file)
	must(t, err)
	defer writer.Close()
	fmt.Fprint(writer, "rules:\n  - {match: {called: 119}, reject: }\n")
	s.await("once its writer closes it")
	s.wantStatus(603)
	fmt.Fprint(writer, "  - reject: {status: 604}\n")
	must(t, writer.Close())
	s.await("configuration reloaded.*rules=2")
	s.wantStatus(604)
}

func TestWarningsAndTheLogLevel(t *testing.T) {
	t.Parallel()
	file := newFile(t, "log: {level: warn}\nrules: [announce: {play: first}]")
	s := startServer(t, "-c", file)
	s.await("WARN.*prompt=first")
	write(t, file, "log: {level: info, format: json}\nrtp: {shards: 1}\nrules: [announce: {play: second}]")
	s.hangUp()
	s.await(`WARN.*until a restart.*keys="rtp.shards, log.format"`)
	s.await("level=INFO.*configuration reloaded")
	s.await("WARN.*key=announce.play prompt=second")
}

// An unchanged file that was refused is tried again only on SIGHUP.
func TestHangUpWithNoFileRetriesRefusedPrompts(t *testing.T) {
	dir, programs := t.TempDir(), t.TempDir()
	proctest.Binary(t) // while go is on the path
	t.Setenv("PATH", programs)
	write(t, filepath.Join(dir, "song.mp3"), "ID3 and no more")
	s := startServer(t, "--prompts", dir)
	s.await("refused.*song.mp3")
	write(t, filepath.Join(programs, "ffmpeg"), "#!/bin/sh\necho tried again >&2\nexit 1\n")
	s.hangUp()
	s.await("refused.*song.mp3.*tried again")
	s.wantStatus(404)
}
