package prompts

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/download"
	"github.com/ims-mrf/mrf/prompts/internal/folder"
	"github.com/ims-mrf/mrf/prompts/internal/source"
)

var fetchLimits = download.Limits{
	FileSize: 16 << 20, Transfer: 5 * time.Second, Loading: 20 * time.Second,
	InFlight: 32, Loads: 4, Entries: 1000, Memory: 256 << 20,
}

// Fetch returns the prompt at an http(s) URL, which like each of its redirects must lie
// under one of the allowed URL prefixes. Prompts are cached as the server directs.
// Concurrent callers share one download, which has a time limit of its own: ctx ends only
// this caller's wait. The errors are those of [Library.Find], and hold no query string.
func (l *Library) Fetch(ctx context.Context, url string, allowed []string) (*Prompt, error) {
	p, err := l.fetched.Get(ctx, url, allowed)
	return p, fetchError(url, err)
}

// Cached asks no server. If fresh, it returns what [Library.Fetch] would return at once.
// Otherwise it returns any expired copy that may stand in while the URL is fetched.
func (l *Library) Cached(url string, allowed []string) (p *Prompt, fresh bool, err error) {
	p, fresh, err = l.fetched.Peek(url, allowed)
	return p, fresh, fetchError(url, err)
}

// CheckURL returns the error with which [Library.Fetch] would refuse a URL without asking
// its server, or nil.
func CheckURL(url string, allowed []string) error {
	_, err := download.Permit(url, allowed)
	return fetchError(url, err)
}

func fetchError(url string, err error) error {
	if err == nil {
		return nil
	}
	kind := ErrUnavailable
	if errors.Is(err, download.ErrNotFound) {
		kind = ErrNotFound
	}
	return fmt.Errorf("%w: %.120s: %w", kind, download.Redact(url), err)
}

// loadDownload keeps the file in memory, to be encoded from as calls need it.
func (s *shared) loadDownload(ctx context.Context, file download.File) (*Prompt, int64, error) {
	content, err := io.ReadAll(file)
	if err != nil {
		return nil, 0, errors.New(folder.Reason(err))
	}
	terms := source.Download{Format: decode.FormatOfDownload(file.Source.Path, file.ContentType), Private: file.NoStore}
	r, err := s.examine(ctx, "", source.Downloaded(content, terms), source.Effort{})
	if err != nil {
		return nil, 0, errors.New(folder.Reason(err))
	}
	p := merge([]*recording{r})
	p.info.Name = download.Redact(file.Source.String())
	return p, int64(cap(content)), nil
}
