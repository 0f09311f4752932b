package profiles

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/version"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

const (
	// MaxConnections is the most to one service, and the most requests that it has at once.
	MaxConnections = 64
	// queueTime is how long a request may wait for its turn. In a longer queue, a service that
	// cannot answer all the calls would be too late for every one.
	queueTime      = 40 * time.Millisecond
	idleTime       = time.Minute
	longestCache   = 24 * time.Hour
	maxHeaderBytes = 16 << 10
)

// service asks the operator's own HTTP services. It follows no redirection, and uses no proxy.
type service struct {
	client *http.Client

	mu sync.Mutex
	// underWay has a token for each request, by host. Only the configuration names hosts.
	underWay map[string]chan struct{}
}

func newService(transport http.RoundTripper) *service {
	if transport == nil {
		transport = &http.Transport{
			MaxConnsPerHost: MaxConnections, MaxIdleConnsPerHost: MaxConnections, MaxIdleConns: MaxConnections, IdleConnTimeout: idleTime,
			DialContext: (&net.Dialer{Timeout: queryTime}).DialContext, TLSHandshakeTimeout: queryTime,
			MaxResponseHeaderBytes: maxHeaderBytes, ForceAttemptHTTP2: true,
		}
	}
	client := &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	return &service{client: client, underWay: map[string]chan struct{}{}}
}

func (s *service) underWayAt(host string) chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.underWay[host] == nil {
		s.underWay[strings.Clone(host)] = make(chan struct{}, MaxConnections)
	}
	return s.underWay[host]
}

// get keeps the URL out of its errors: that has numbers, and may have a credential.
func (s *service) get(ctx context.Context, query subscriber.Query, checker subscriber.Checker) (knowledge, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, query.URL, nil)
	if err != nil {
		return knowledge{}, withoutURL(err)
	}
	req.Header.Set("Accept", "application/json")
	req.Header.Set("User-Agent", "mrf/"+version.String())
	underWay := s.underWayAt(req.URL.Host)
	select {
	case underWay <- struct{}{}:
		defer func() { <-underWay }()
	case <-time.After(queueTime):
		return knowledge{}, errCrowded
	}
	res, err := s.client.Do(req)
	if err != nil {
		return knowledge{}, withoutURL(err)
	}
	defer res.Body.Close()
	profile, err := profileIn(res, checker)
	if err != nil {
		return knowledge{}, err
	}
	return knowledge{profile, time.Now().Add(lifetime(res.Header, query.Cache))}, nil
}

func hostOf(address string) string {
	if u, err := url.Parse(address); err == nil {
		return u.Host
	}
	return ""
}

func withoutURL(err error) error {
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return failed.Err
	}
	return err
}

func profileIn(res *http.Response, checker subscriber.Checker) (*subscriber.Profile, error) {
	body, err := io.ReadAll(io.LimitReader(res.Body, subscriber.MaxJSON+1)) // also of a 404, which keeps the connection
	switch status := res.StatusCode; {
	case status == http.StatusNotFound || status == http.StatusGone || status == http.StatusNoContent:
		return nil, nil
	case status != http.StatusOK:
		return nil, fmt.Errorf("it answered %d", status)
	case err != nil:
		return nil, err
	case len(body) > subscriber.MaxJSON:
		return nil, fmt.Errorf("the profile is over %d kB", subscriber.MaxJSON>>10)
	}
	profile, err := checker.ParseForeign(body)
	return &profile, err
}

// lifetime follows the answer's Cache-Control (RFC 9111 section 5.2.2), if it has a say and the rule has a cache.
func lifetime(header http.Header, otherwise time.Duration) time.Duration {
	if otherwise == config.Uncached {
		return 0
	}
	for directive := range strings.SplitSeq(strings.ToLower(strings.Join(header.Values("Cache-Control"), ",")), ",") {
		name, value, _ := strings.Cut(strings.TrimSpace(directive), "=")
		if name == "no-cache" || name == "no-store" {
			return 0
		}
		if seconds, err := strconv.ParseUint(strings.Trim(value, `"`), 10, 32); name == "max-age" && err == nil {
			otherwise = min(time.Duration(seconds)*time.Second, longestCache)
		}
	}
	return otherwise
}
