package child

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/ims-mrf/mrf/internal/sleep"
)

// client keeps a connection for each of a benchmark's workers. The default one keeps two.
var client = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 256, IdleConnTimeout: 10 * time.Second}}

// Get returns a page of mrf's HTTP interface, which must be in our own network namespace.
func (s *Server) Get(ctx context.Context, path string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, startTime)
	defer cancel()
	return s.Send(ctx, http.MethodGet, path, "", nil)
}

// Send is Get for any method, and with no time limit of its own. A status beyond 2xx is an error.
func (s *Server) Send(ctx context.Context, method, path, contentType string, body []byte) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, method, "http://"+s.Listener("http")+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	if contentType != "" {
		req.Header.Set("Content-Type", contentType)
	}
	res, err := client.Do(req)
	if err != nil {
		return nil, err
	}
	defer res.Body.Close()
	reply, err := io.ReadAll(res.Body)
	if res.StatusCode >= http.StatusMultipleChoices {
		return nil, fmt.Errorf("%s %s: %s: %.600s", method, path, res.Status, bytes.TrimSpace(reply))
	}
	return reply, err
}

// AwaitReady returns once /readyz says 200.
func (s *Server) AwaitReady(ctx context.Context) error {
	for end := time.Now().Add(startTime); ; {
		if _, err := s.Get(ctx, "/readyz"); err == nil || time.Now().After(end) || !sleep.For(ctx, 5*time.Millisecond) {
			return err
		}
	}
}
