package subscriberapi

import (
	"cmp"
	"net/http"
	"sync"

	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
)

type stage string

const (
	idle      stage = "idle"
	receiving stage = "receiving"
	checking  stage = "checking"
	writing   stage = "writing"
)

// position is how far an import has come. A total is 0 until it is known.
type position struct {
	State      stage `json:"state"`
	Rows       int   `json:"rows"`
	TotalRows  int   `json:"total_rows"`
	Bytes      int64 `json:"bytes"`
	TotalBytes int64 `json:"total_bytes"`
}

// progress is that of the node's one import.
type progress struct {
	mu  sync.Mutex
	now position
}

// begin reports false if an import is under way.
func (p *progress) begin(totalBytes int64) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.now.State != "" {
		return false
	}
	p.now = position{State: receiving, TotalBytes: totalBytes}
	return true
}

func (p *progress) update(change func(*position)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change(&p.now)
}

func (p *progress) end() { p.update(func(now *position) { *now = position{} }) }

func (a *api) showProgress(w http.ResponseWriter, _ *http.Request) {
	a.progress.mu.Lock()
	now := a.progress.now
	a.progress.mu.Unlock()
	now.State = cmp.Or(now.State, idle)
	httpapi.Reply(w, http.StatusOK, now)
}
