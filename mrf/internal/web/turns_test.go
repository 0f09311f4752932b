package web

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
)

// slowClient takes nothing until every client has a reply waiting.
type slowClient struct {
	*httptest.ResponseRecorder
	waiting *sync.WaitGroup
}

func (c slowClient) Write(p []byte) (int, error) {
	c.waiting.Done()
	c.waiting.Wait()
	return c.ResponseRecorder.Write(p)
}

func TestListingsTakeTurnsAndASlowClientKeepsNone(t *testing.T) {
	const clients = 20
	var running atomic.Int32
	handler := new(Server).inTurn(func(w http.ResponseWriter, _ *http.Request) {
		running.Add(1)
		defer running.Add(-1)
		runtime.Gosched()
		w.WriteHeader(http.StatusAccepted)
		fmt.Fprint(w, running.Load(), " at once")
	})
	var waiting, all sync.WaitGroup
	waiting.Add(clients)
	for range clients {
		all.Go(func() {
			client := slowClient{httptest.NewRecorder(), &waiting}
			if handler(client, nil); client.Code != http.StatusAccepted || client.Body.String() != "1 at once" {
				t.Errorf("got %d %q", client.Code, client.Body)
			}
		})
	}
	all.Wait()
}
