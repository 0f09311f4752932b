package download

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

const base = "http://origin.test/audio/"

// origin is a cache and, in place of its network, a handler.
type origin struct {
	t       *testing.T
	cache   *Cache[string]
	handler http.HandlerFunc
	delay   time.Duration
	log     strings.Builder

	requests, loads atomic.Int32
}

func (o *origin) RoundTrip(r *http.Request) (*http.Response, error) {
	o.requests.Add(1)
	if !strings.HasPrefix(r.URL.String(), base) || r.Referer() != "" {
		o.t.Errorf("%v was requested with %v", r.URL, r.Header)
	}
	select {
	case <-time.After(o.delay):
	case <-r.Context().Done():
		return nil, r.Context().Err()
	}
	w := httptest.NewRecorder()
	o.handler(w, r)
	return w.Result(), nil
}

func run(t *testing.T, test func(*origin)) {
	synctest.Test(t, func(t *testing.T) {
		o := &origin{t: t}
		limits := Limits{FileSize: 10, Transfer: 5 * time.Second, Loading: time.Second, InFlight: 2, Entries: 3, Loads: 1, Memory: 20}
		o.cache = NewCache(limits, func(_ context.Context, file File) (*string, int64, error) {
			o.loads.Add(1)
			content, err := io.ReadAll(file)
			return new(string(content)), int64(len(content)), err
		}, slog.New(slog.NewTextHandler(&o.log, nil)))
		o.cache.transport = o
		test(o)
		if strings.Contains(o.log.String(), "secret") {
			t.Errorf("the log has a query:\n%s", &o.log)
		}
	})
}

// serve sets the response. headers are names and values in turn.
func (o *origin) serve(status int, body string, headers ...string) {
	o.handler = func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func (o *origin) get(ctx context.Context, name string) string {
	value, err := o.cache.Get(ctx, base+name+"?token=secret", []string{base})
	if err != nil {
		return err.Error()
	}
	return *value
}

// want checks a value or an error's text, and the number of requests so far.
func (o *origin) want(name, text string, requests int32) {
	o.t.Helper()
	if got := o.get(o.t.Context(), name); !strings.Contains(got, text) || strings.Contains(got, "secret") || o.requests.Load() != requests {
		o.t.Errorf("%s: got %q after %d requests, want %q after %d", name, got, o.requests.Load(), text, requests)
	}
}

func TestCallersShareAFetchThatOutlivesTheFirst(t *testing.T) {
	run(t, func(o *origin) {
		o.serve(200, "v1")
		o.delay = 3 * time.Second
		var callers sync.WaitGroup
		for range 50 {
			callers.Go(func() {
				time.Sleep(time.Millisecond)
				o.want("a", "v1", 1)
			})
		}
		ctx, cancel := context.WithTimeout(o.t.Context(), time.Second)
		defer cancel()
		if got := o.get(ctx, "a"); got != context.DeadlineExceeded.Error() {
			o.t.Errorf("the caller that left got %q", got)
		}
		callers.Wait()
	})
}

func TestLifetime(t *testing.T) {
	const date, later = "Mon, 01 Jan 1990 00:00:00 GMT", "Mon, 01 Jan 1990 00:02:00 GMT"
	for lifetime, headers := range map[time.Duration][]string{
		time.Minute:      nil,
		10 * time.Second: {"Cache-Control", "public, Max-Age=10", "Date", date, "Expires", later},
		7 * time.Second:  {"Cache-Control", "max-age=10", "Age", "3"},
		2 * time.Minute:  {"Date", date, "Expires", later},
		24 * time.Hour:   {"Cache-Control", "max-age=99999999999999"},
	} {
		run(t, func(o *origin) {
			o.serve(200, "v1", headers...)
			o.want("a", "v1", 1)
			o.serve(200, "v2")
			time.Sleep(lifetime - time.Millisecond)
			o.want("a", "v1", 1)
			time.Sleep(time.Millisecond)
			o.want("a", "v2", 2)
		})
	}
	for _, headers := range [][]string{{"Cache-Control", "no-store"}, {"Cache-Control", "no-cache, max-age=9"}, {"Expires", "0"}} {
		run(t, func(o *origin) {
			o.serve(200, "v1", headers...)
			o.want("a", "v1", 1)
			o.want("a", "v1", 2)
		})
	}
}

func TestRevalidation(t *testing.T) {
	for _, etag := range []string{`"1"`, ""} {
		run(t, func(o *origin) {
			var modified time.Time
			if etag == "" {
				modified = time.Now()
			}
			o.handler = func(w http.ResponseWriter, r *http.Request) {
				w.Header().Set("ETag", etag)
				http.ServeContent(w, r, "", modified, strings.NewReader("v1"))
			}
			o.want("a", "v1", 1)
			time.Sleep(time.Hour)
			o.want("a", "v1", 2)
			o.want("a", "v1", 2)
			if loads := o.loads.Load(); loads != 1 {
				o.t.Errorf("the file was loaded %d times", loads)
			}
		})
	}
}

func TestAnOldCopyStandsInDuringAnOutage(t *testing.T) {
	run(t, func(o *origin) {
		o.serve(200, "v1")
		o.want("a", "v1", 1)
		o.serve(503, "")
		time.Sleep(time.Hour)
		o.want("a", "v1", 2)
		o.want("a", "v1", 2)

		time.Sleep(retryAfter)
		o.delay = time.Hour
		start := time.Now()
		o.want("a", "v1", 3)
		o.want("a", "v1", 3)
		if waited := time.Since(start); waited != patience {
			o.t.Errorf("two calls waited %v for a silent origin", waited)
		}
		time.Sleep(maxStale)
		o.want("a", "took too long", 4)
	})
	run(t, func(o *origin) {
		o.serve(200, "v1", "Cache-Control", "max-age=1, must-revalidate")
		o.want("a", "v1", 1)
		o.serve(503, "")
		time.Sleep(time.Second)
		o.want("a", "HTTP 503", 2)
	})
}

func TestNotFoundDropsTheCopyAndIsRememberedBriefly(t *testing.T) {
	run(t, func(o *origin) {
		o.serve(200, "v1")
		o.want("a", "v1", 1)
		o.serve(404, "")
		time.Sleep(time.Hour)
		o.want("a", ErrNotFound.Error(), 2)
		o.serve(200, "v2")
		o.want("a", ErrNotFound.Error(), 2)
		time.Sleep(retryAfter)
		o.want("a", "v2", 3)
	})
}

func TestRedirects(t *testing.T) {
	run(t, func(o *origin) {
		o.handler = func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/audio/a" {
				http.Redirect(w, r, "b", http.StatusFound)
				return
			}
			_, _ = io.WriteString(w, r.URL.Path)
		}
		o.want("a", "/audio/b", 2)
		o.serve(302, "", "Location", "../private?secret")
		o.want("outside", "under no prefix", 3)
		o.serve(301, "", "Location", "http://other.test/audio/a")
		o.want("elsewhere", "under no prefix", 4)
		o.serve(307, "", "Location", "%zz?secret")
		o.want("malformed", "malformed", 5)
		o.serve(308, "", "Location", "loop")
		o.want("loop", "more than 5", 11)
	})
}

func TestBounds(t *testing.T) {
	t.Run("file size", func(t *testing.T) {
		run(t, func(o *origin) {
			o.serve(200, "12345678901")
			o.want("undeclared", "larger than", 1)
			o.serve(200, "", "Content-Length", "11")
			o.want("declared", "larger than", 2)
		})
	})
	for body, fit := range map[string]int32{"1": 3, "1234567890": 2} {
		t.Run("entries and bytes", func(t *testing.T) {
			run(t, func(o *origin) {
				o.serve(200, body)
				for i := range fit + 1 {
					o.want(string('a'+i), body, i+1)
				}
				o.want("b", body, fit+1)
				o.want("a", body, fit+2)
			})
		})
	}
	t.Run("in flight", func(t *testing.T) {
		run(t, func(o *origin) {
			o.serve(200, "v1")
			o.delay = time.Second
			go o.get(o.t.Context(), "a")
			go o.get(o.t.Context(), "b")
			synctest.Wait()
			o.want("c", "2 other URLs", 2)
			time.Sleep(2 * time.Second)
			o.want("c", "v1", 3)
		})
	})
}

func TestALoaderThatPanicsFailsOneURL(t *testing.T) {
	run(t, func(o *origin) {
		o.serve(200, "v1")
		o.cache.load = func(context.Context, File) (*string, int64, error) { panic(errors.New("fault")) }
		o.want("a", "could not be decoded", 1)
		o.want("b", "could not be decoded", 2)
	})
}
