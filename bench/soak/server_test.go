package soak

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/child"
	"github.com/ims-mrf/mrf/internal/sleep"
)

// server is the process under test, as its operator sees it.
type server struct {
	*child.Server
	faults   *faults
	requests atomic.Int64
}

// client keeps no connection, so that the server at rest has none.
var client = http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}

// request notes a fault unless the status is 2xx or 404.
func (s *server) request(method, path string, body []byte) (text string, found bool) {
	s.requests.Add(1)
	req, err := http.NewRequestWithContext(context.Background(), method, "http://"+s.Listener("http")+path, bytes.NewReader(body))
	if err != nil {
		panic(err) // the path is miswritten
	}
	res, err := client.Do(req)
	if err != nil {
		s.faults.addf(failedRequest, "%v", err)
		return "", false
	}
	defer res.Body.Close()
	answer, err := io.ReadAll(res.Body)
	if found = res.StatusCode/100 == 2; err != nil || !found && res.StatusCode != http.StatusNotFound {
		s.faults.addf(failedRequest, "%s %s: %s, %v: %.200s", method, path, res.Status, err, answer)
	}
	return string(answer), found
}

func (s *server) get(path string) string {
	text, found := s.request(http.MethodGet, path, nil)
	if !found {
		s.faults.addf(failedRequest, "GET %s: %.200s", path, text)
	}
	return text
}

// sum adds up the numbers that end those lines of a page which have a prefix.
func (s *server) sum(path, prefix string) (total int) {
	found := false
	for line := range strings.Lines(s.get(path)) {
		if fields := strings.Fields(line); strings.HasPrefix(line, prefix) {
			value, err := strconv.ParseFloat(fields[len(fields)-1], 64)
			total, found = total+int(value), err == nil
		}
	}
	if !found {
		s.faults.addf(failedRequest, "%s has no %s", path, prefix)
	}
	return total
}

func (s *server) metric(prefix string) int { return s.sum("/metrics", prefix) }

// poll does what a console and a Prometheus would, until ctx ends.
func (s *server) poll(ctx context.Context) {
	paths := []string{
		"/metrics", "/readyz", "/api/v1/status", "/api/v1/calls", "/api/v1/calls?state=ended", "/api/v1/calls?q=gateway", "/api/v1/prompts",
	}
	for n := 0; sleep.For(ctx, 250*time.Millisecond); n++ {
		s.get(paths[n%len(paths)])
	}
}

// stop ends the server, and reads its log for warnings, errors, panics and races.
func (s *server) stop() {
	log, err := os.Open(s.LogFile())
	s.Stop()
	if err != nil {
		s.faults.addf(badLogLine, "%v", err)
		return
	}
	defer log.Close()
	var unformatted []string
	lines := bufio.NewScanner(log)
	for lines.Scan() {
		switch line := lines.Text(); {
		case strings.Contains(line, "level=INFO"), strings.Contains(line, mistake), strings.Contains(line, "install ffmpeg"):
		case strings.Contains(line, `msg="overloaded:`): // a call that is refused outside a surge is a fault of its own
		case strings.Contains(line, "level="):
			s.faults.addf(badLogLine, "%s", line)
		case len(unformatted) < 150:
			unformatted = append(unformatted, line)
		}
	}
	if s.ExitCode() != 0 || unformatted != nil || lines.Err() != nil {
		s.faults.addf(badLogLine, "exit status %d, read error %v\n%s", s.ExitCode(), lines.Err(), strings.Join(unformatted, "\n"))
	}
}
