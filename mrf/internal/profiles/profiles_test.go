package profiles

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/internal/sleep"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

var tune = &subscriber.Profile{Ringback: []subscriber.Ringback{{Play: []string{"songs/a"}}}}

func TestWhatIsKnownIsBounded(t *testing.T) {
	k := newKnown()
	for i := range 200_000 {
		k.put(fmt.Sprint("+8190", i), knowledge{profile: tune})
		k.put("+810", knowledge{profile: tune})
		k.put(fmt.Sprint("+8180", i), knowledge{})
	}
	_, hasOldest := k.get("+81900")
	_, hasBusiest := k.get("+810")
	if k.bytes > maxKnownBytes || k.entries.Len() < 70_000 || hasOldest || !hasBusiest {
		t.Errorf("%d profiles take %d bytes; the oldest: %t, the busiest: %t", k.entries.Len(), k.bytes, hasOldest, hasBusiest)
	}
}

func TestAStoreThatHangsTakesOnlySoManyQueries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var queries atomic.Int64
		thaw := make(chan struct{})
		d := New(Options{Stored: func(context.Context, subscriber.Number) (*subscriber.Profile, error) {
			queries.Add(1)
			<-thaw // as a disk would, whatever the context says
			return nil, nil
		}})
		defer d.Close()
		d.Changed("+810", tune)
		var calls sync.WaitGroup
		began := time.Now()
		for range 2 * maxQueries {
			calls.Go(func() {
				if answer := d.Find(t.Context(), subscriber.Query{Number: "+810"}, subscriber.Checker{}); answer.Profile != tune || answer.Result != LastKnown {
					t.Errorf("got %+v", answer)
				}
			})
		}
		calls.Wait()
		if queries.Load() != maxQueries || time.Since(began) != patience {
			t.Errorf("%d queries, and calls waited %v", queries.Load(), time.Since(began))
		}
		close(thaw)
	})
}

// slowServices answer after a time that depends on the host, on as many connections as a real one gets.
type slowServices struct {
	delays      map[string]time.Duration
	connections map[string]chan struct{}
}

func (s slowServices) RoundTrip(req *http.Request) (*http.Response, error) {
	s.connections[req.Host] <- struct{}{}
	defer func() { <-s.connections[req.Host] }()
	sleep.For(req.Context(), s.delays[req.Host])
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader("{}"))}, req.Context().Err()
}

func TestAServiceThatCannotKeepUpStillServesWhatItCanAndHindersNoOther(t *testing.T) {
	const calls = 5000 // to each, one a millisecond
	synctest.Test(t, func(t *testing.T) {
		services := slowServices{map[string]time.Duration{"quick": time.Millisecond, "slow": 100 * time.Millisecond, "dead": time.Hour}, map[string]chan struct{}{}}
		found := map[string]*atomic.Int64{}
		for host := range services.delays {
			services.connections[host], found[host] = make(chan struct{}, MaxConnections), new(atomic.Int64)
		}
		d := New(Options{Transport: services})
		defer d.Close()
		var finds sync.WaitGroup
		for i := range calls {
			for host := range found {
				finds.Go(func() {
					if d.Find(t.Context(), subscriber.Query{URL: fmt.Sprint("http://", host, "/", i)}, subscriber.Checker{}).Result == Found {
						found[host].Add(1)
					}
				})
			}
			time.Sleep(time.Millisecond)
		}
		finds.Wait()
		if quick, slow := found["quick"].Load(), found["slow"].Load(); quick != calls || slow < calls*MaxConnections/100 {
			t.Errorf("of %d calls, the quick service served %d and the slow one %d", calls, quick, slow)
		}
	})
}

func TestWhatARealServiceMayAnswer(t *testing.T) {
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch _, password, _ := r.BasicAuth(); {
		case password != "secret":
			w.WriteHeader(http.StatusUnauthorized)
		case r.URL.Path == "/moved":
			http.Redirect(w, r, "/good", http.StatusFound)
		case r.URL.Path == "/good":
			w.Header().Set("Cache-Control", "private, max-age=600")
			fmt.Fprint(w, `{"locale": "ja"}`)
		case r.URL.Path == "/huge":
			fmt.Fprint(w, strings.Repeat(" ", subscriber.MaxJSON), "{}")
		case r.URL.Path == "/page":
			fmt.Fprint(w, "<html>")
		case r.URL.Path == "/cut":
			panic(http.ErrAbortHandler)
		default:
			http.NotFound(w, r)
		}
	}))
	defer origin.Close()
	s := newService(nil)
	defer s.client.CloseIdleConnections()
	for path, want := range map[string]string{
		"/good": "&{ja [] []} 10m0s", "/none": "<nil> 1m0s", "/moved": "it answered 302", "/huge": "over 64 kB", "/page": "not JSON", "/cut": "EOF",
	} {
		url := strings.Replace(origin.URL, "//", "//mrf:secret@", 1) + path + "?token=secret"
		known, err := s.get(t.Context(), subscriber.Query{URL: url, Cache: time.Minute}, subscriber.Checker{})
		if got := fmt.Sprint(known.profile, " ", time.Until(known.freshUntil).Round(time.Minute), " ", err); !strings.Contains(got, want) || strings.Contains(got, "secret") {
			t.Errorf("%s gives %s, want %s", path, got, want)
		}
	}
}
