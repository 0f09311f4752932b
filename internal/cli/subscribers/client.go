// Package subscribers is the command "mrf subscribers", a client of a running server's API.
package subscribers

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"
	"unicode"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/sleep"
)

const (
	startTime = 3 * time.Second
	// patience is for any request but an import or an export.
	patience = 30 * time.Second
	// maxReplyBytes is above a page of the largest profiles.
	maxReplyBytes = 256 << 20
)

// Client talks to one server. Results go to Out, and progress and warnings to Notes.
type Client struct {
	Out, Notes io.Writer

	api   *url.URL
	token string
	http  http.Client
}

// NewClient takes the token from cfg, and the address too if server is empty.
func NewClient(server string, cfg config.HTTP, out, notes io.Writer) (*Client, error) {
	if server == "" {
		if cfg.Listen.Port() == 0 {
			return nil, errors.New("http.listen is off or has no fixed port; name the server with --server")
		}
		server = reachable(cfg.Listen).String()
	}
	if !strings.Contains(server, "://") {
		server = "http://" + server
	}
	base, err := url.Parse(server)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, errors.New("--server: expected an address such as 127.0.0.1:8080 or https://mrf.example.net")
	}
	c := &Client{Out: out, Notes: notes, api: base.JoinPath("/api/v1"), token: cfg.Token}
	// After a redirect a POST would be a GET, and seem to succeed.
	c.http.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return c, nil
}

func reachable(listen netip.AddrPort) netip.AddrPort {
	switch listen.Addr() {
	case netip.IPv4Unspecified():
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), listen.Port())
	case netip.IPv6Unspecified():
		return netip.AddrPortFrom(netip.IPv6Loopback(), listen.Port())
	}
	return listen
}

// AwaitStart gives a server that was started just before a moment to come up.
func (c *Client) AwaitStart(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, startTime)
	defer cancel()
	for ctx.Err() == nil && c.isStarting(ctx) {
		sleep.For(ctx, 50*time.Millisecond)
	}
}

// isStarting takes a closed port, and the 503 that a server gives until it is ready, for that.
func (c *Client) isStarting(ctx context.Context) bool {
	req, err := c.request(ctx, http.MethodHead, "/openapi.yaml", nil)
	if err != nil {
		return false
	}
	res, err := c.http.Do(req)
	if err != nil {
		return errors.Is(c.explain(err), errNoServer)
	}
	res.Body.Close()
	return res.StatusCode == http.StatusServiceUnavailable
}

// request takes a path that is escaped already.
func (c *Client) request(ctx context.Context, method, path string, body io.Reader) (*http.Request, error) {
	req, err := http.NewRequestWithContext(ctx, method, c.api.String()+path, body)
	if err == nil && c.token != "" {
		req.Header.Set("Authorization", "Bearer "+c.token)
	}
	return req, err
}

// refusal is a reply that is no success.
type refusal struct {
	Cause string `json:"error"`
	// These are of an import.
	Problems     []problem `json:"problems"`
	ProblemCount int       `json:"problem_count"`
	Warnings     []string  `json:"warnings"`

	code int
}

func (r *refusal) Error() string { return printable(r.Cause) }

// send returns a reply of success, or else an error, which is a *refusal if the server answered.
func (c *Client) send(req *http.Request) (*http.Response, error) {
	res, err := c.http.Do(req)
	if err != nil {
		return nil, c.explain(err)
	}
	if res.StatusCode < http.StatusMultipleChoices {
		return res, nil
	}
	refused := &refusal{code: res.StatusCode}
	switch err := decode(res, refused); {
	case res.StatusCode == http.StatusUnauthorized:
		refused.Cause = "the server wants its http.token: set MRF_HTTP_TOKEN, or give the server's file with --config"
	case err != nil || refused.Cause == "":
		refused.Cause = fmt.Sprintf("%s answered %s, which is not a reply of mrf's API", c.api.Host, res.Status)
	}
	return nil, refused
}

var errNoServer = errors.New(`is a server listening there? Start one with "mrf serve --state DIR", or name another with --server`)

func (c *Client) explain(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		return fmt.Errorf("%w; %w", op, errNoServer)
	}
	return fmt.Errorf("no answer from %s: %w", c.api.Host, errors.Unwrap(err)) // without the URL
}

func decode[T any](res *http.Response, into *T) error {
	defer res.Body.Close()
	if res.StatusCode == http.StatusNoContent {
		return nil
	}
	if err := json.NewDecoder(io.LimitReader(res.Body, maxReplyBytes)).Decode(into); err != nil {
		return fmt.Errorf("the reply is not one of mrf's API: %w", err)
	}
	return nil
}

// ask makes a short request.
func ask[T any](ctx context.Context, c *Client, method, path string, body io.Reader) (reply T, err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	req, err := c.request(ctx, method, path, body)
	if err != nil {
		return reply, err
	}
	res, err := c.send(req)
	if err != nil {
		return reply, err
	}
	defer res.Body.Close()
	err = decode(res, &reply)
	return reply, err
}

func (c *Client) warn(warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintln(c.Notes, "warning:", printable(warning))
	}
}

// printable keeps a file's text from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}
