package download

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
)

const maxRedirects = 5

// ErrNotFound is an origin's 404 or 410.
var ErrNotFound = errors.New("the server does not have it")

// outage is a failure that says nothing about the file, so an old copy is still good.
type outage struct{ error }

// newTransport uses no proxy, and leaves no connection open.
func newTransport() *http.Transport {
	return &http.Transport{DisableKeepAlives: true, DisableCompression: true, MaxResponseHeaderBytes: 64 << 10}
}

// version identifies a copy to the server that it came from.
type version struct {
	source string // the URL, after redirects
	terms
}

// get returns a 200, or a 304 if held is current. It follows redirects itself: http.Client
// would pass the query on in Referer, and one file's validators to another.
func get(ctx context.Context, transport http.RoundTripper, target *url.URL, prefixes []string, held version) (*http.Response, *url.URL, error) {
	for range maxRedirects + 1 {
		header := http.Header{"User-Agent": {"mrf"}}
		conditional := held.source == target.String() && held.etag+held.lastModified != ""
		if conditional && held.etag != "" {
			header.Set("If-None-Match", held.etag)
		}
		if conditional && held.lastModified != "" {
			header.Set("If-Modified-Since", held.lastModified)
		}
		response, err := transport.RoundTrip((&http.Request{Method: http.MethodGet, URL: target, Header: header}).WithContext(ctx))
		if err != nil {
			return nil, nil, explain(ctx, err)
		}
		if response.StatusCode == http.StatusOK || response.StatusCode == http.StatusNotModified && conditional {
			return response, target, nil
		}
		response.Body.Close()
		if target, err = redirection(response, target, prefixes); err != nil {
			return nil, nil, err
		}
	}
	return nil, nil, fmt.Errorf("it is redirected more than %d times", maxRedirects)
}

// redirection returns where a response without content points, or what it says is wrong.
func redirection(response *http.Response, from *url.URL, prefixes []string) (*url.URL, error) {
	status := response.StatusCode
	switch status {
	case http.StatusMovedPermanently, http.StatusFound, http.StatusSeeOther, http.StatusTemporaryRedirect, http.StatusPermanentRedirect:
		next, err := from.Parse(response.Header.Get("Location"))
		if err != nil {
			return nil, errors.New("it is redirected to a malformed URL")
		}
		if next, err = Permit(next.String(), prefixes); err != nil {
			return nil, fmt.Errorf("its redirect is not followed: %w", err)
		}
		return next, nil
	case http.StatusNotFound, http.StatusGone:
		return nil, fmt.Errorf("%w (HTTP %d)", ErrNotFound, status)
	}
	err := fmt.Errorf("the server answered HTTP %d", status)
	if status >= http.StatusInternalServerError || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout {
		return nil, outage{err}
	}
	return nil, err
}

// save writes a body of up to limit bytes to a file, and rewinds it.
func save(ctx context.Context, response *http.Response, to *os.File, limit int64) error {
	size := response.ContentLength
	if size <= limit {
		var err error
		if size, err = io.Copy(to, io.LimitReader(response.Body, limit+1)); err != nil {
			return explain(ctx, err)
		}
	}
	if size > limit {
		return fmt.Errorf("it is larger than the limit of %d bytes", limit)
	}
	_, err := to.Seek(0, io.SeekStart)
	return err
}

// explain uses words of our own, since the error may quote a URL, a path or the server.
func explain(ctx context.Context, err error) error {
	reason := "the response was malformed or cut short"
	if ctx.Err() != nil {
		reason = "the server took too long"
	} else if _, ok := errors.AsType[*net.DNSError](err); ok {
		reason = "the server's name did not resolve"
	} else if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		reason = "the server's certificate did not verify"
	} else if _, ok := errors.AsType[*os.PathError](err); ok {
		reason = "a temporary file could not be written"
	} else if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		reason = "the server could not be reached"
	}
	return outage{errors.New(reason)}
}
