package rig

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
)

// Metrics returns the page that Prometheus would scrape.
func (s *Server) Metrics() string {
	s.TB.Helper()
	return s.Page("/metrics")
}

// Page returns what the server has at a path.
func (s *Server) Page(path string) string {
	s.TB.Helper()
	return s.Send(http.MethodGet, path, "")
}

// Send makes a request that must succeed, and returns the reply.
func (s *Server) Send(method, path, body string) string {
	s.TB.Helper()
	request, err := http.NewRequestWithContext(s.TB.Context(), method, "http://"+s.HTTP.String()+path, strings.NewReader(body))
	if err != nil {
		s.TB.Fatal(err)
	}
	request.Close = true
	response, err := s.client().Do(request)
	if err != nil {
		s.TB.Fatal(err)
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode >= http.StatusMultipleChoices {
		s.TB.Fatalf("%s: %s, %v: %s", path, response.Status, err, page)
	}
	return string(page)
}

// Metric returns the value of a series, written as on the page, or 0 if there is none.
func (s *Server) Metric(series string) float64 {
	s.TB.Helper()
	for line := range strings.Lines(s.Metrics()) {
		if text, found := strings.CutPrefix(line, series+" "); found {
			value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
			if err != nil {
				s.TB.Fatal(err)
			}
			return value
		}
	}
	return 0
}

// AwaitMetric waits until a series has a value.
func (s *Server) AwaitMetric(series string, want float64) {
	s.TB.Helper()
	s.Await(fmt.Sprint(series, " = ", want), func() bool { return s.Metric(series) == want })
}
