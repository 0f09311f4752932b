package prompts

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/url"
	"os"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/amr"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/download"
	"github.com/ims-mrf/mrf/prompts/internal/folder"
)

var fetchLimits = download.Limits{
	FileSize: 16 << 20, Transfer: 5 * time.Second, Loading: 20 * time.Second,
	InFlight: 32, Loads: parallelLoads, Entries: 1000, Memory: 256 << 20,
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

// fetchLoader makes prompts of downloaded files.
type fetchLoader struct {
	loader   loader
	encoders *encoders
	log      *slog.Logger
}

func (f fetchLoader) load(ctx context.Context, file *os.File, source *url.URL, contentType string) (*Prompt, int64, error) {
	r, err := f.loader.read(ctx, file, decode.FormatOfDownload(source.Path, contentType), f.loader.limits.memory)
	if err != nil {
		return nil, 0, errors.New(folder.Reason(err))
	}
	r.info.Name = download.Redact(source.String())
	p := f.withAMR(ctx, r.Prompt)
	if p.needsLateEncoding() {
		p.late.encode(ctx)
	}
	return &p, p.size(), nil
}

// withAMR encodes now what a file gets in the background, because the waiting call may have
// no other codec. That wait is also why a long prompt gets fewer modes.
func (f fetchLoader) withAMR(ctx context.Context, p Prompt) Prompt {
	modes := 1
	switch {
	case p.info.Duration <= 10*time.Second:
		modes = math.MaxInt
	case p.info.Duration <= shortPrompt:
		modes = amr.CommonModes
	}
	jobs := p.jobs(f.encoders.get(ctx), modes)
	if jobs == nil {
		return p
	}
	if err := amr.Encode(ctx, jobs...); err != nil {
		f.log.Warn("fetched prompt is not encoded in AMR", "url", p.info.Name, "reason", err)
		return p
	}
	return p.with(jobs)
}
