package mrf

import (
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/pgtest"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// switchedNode answers 503 while its congestion rule is on, and otherwise 603.
type switchedNode struct {
	*Server
	t    *testing.T
	stop func()
}

func congestible(state config.State) *config.Config {
	cfg := byHand(config.Rule{Name: "quake", Disabled: true, Reject: &config.Reject{Status: 503}}, rejecting(603))
	cfg.State, cfg.HTTP.Listen = state, netip.MustParseAddrPort("127.0.0.1:0")
	return cfg
}

func startSwitched(t *testing.T, state config.State) switchedNode {
	t.Helper()
	s := newServer(t, congestible(state))
	return switchedNode{s, t, run(t, s)}
}

func (n switchedNode) status() int { return statusOf(n.t, n.Server, "sip:0311112222@127.0.0.1") }

func (n switchedNode) wantStatus(want int) {
	n.t.Helper()
	if got := n.status(); got != want {
		n.t.Errorf("a call got %d, want %d", got, want)
	}
}

func (n switchedNode) awaitStatus(want int) {
	n.t.Helper()
	wait.Until(n.t, fmt.Sprint("a call gets ", want), func() bool { return n.status() == want })
}

func (n switchedNode) wantHTTP(method, path, body string, code int, texts ...string) {
	n.t.Helper()
	req, err := http.NewRequestWithContext(n.t.Context(), method, "http://"+n.HTTPAddr().String()+path, strings.NewReader(body))
	if err != nil {
		n.t.Fatal(err)
	}
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		n.t.Fatal(err)
	}
	defer res.Body.Close()
	reply, err := io.ReadAll(res.Body)
	if err != nil || res.StatusCode != code {
		n.t.Errorf("%s %s gives %s, want %d: %s (%v)", method, path, res.Status, code, reply, err)
	}
	for _, text := range texts {
		if !strings.Contains(string(reply), text) {
			n.t.Errorf("%s lacks %s:\n%s", path, text, reply)
		}
	}
}

const quakeSwitch = "/api/v1/rules/quake/switch"

func TestASwitchAndItsCountOutlastAReloadAndTheSwitchARestart(t *testing.T) {
	t.Parallel()
	state := config.State{Dir: t.TempDir()}
	n := startSwitched(t, state)
	n.wantStatus(603)
	n.wantHTTP("PUT", quakeSwitch, `{"enabled": true}`, http.StatusOK)
	n.wantStatus(503)
	reload(t, n.Server, congestible(state))
	n.wantStatus(503)
	n.wantHTTP("GET", quakeSwitch, "", http.StatusOK, `"calls":2}`)
	n.wantHTTP("GET", "/metrics", "", http.StatusOK, `mrf_rule_calls_total{rule="quake"} 2`, `mrf_rule_calls_total{rule="rule 2"} 1`)
	n.stop()

	n = startSwitched(t, state)
	n.wantStatus(503)
	n.wantHTTP("DELETE", quakeSwitch, "", http.StatusNoContent)
	n.wantStatus(603)
}

func TestASwitchReachesOtherNodesAndOutlastsTheDatabase(t *testing.T) {
	t.Parallel()
	db := pgtest.Start(t)
	stateOfB := config.State{Database: db.URL(), Dir: t.TempDir()}
	a, b := startSwitched(t, config.State{Database: db.URL()}), startSwitched(t, stateOfB)
	wait.Until(t, "the database is set up", func() bool { return a.store.Stats().Up })
	a.wantHTTP("PUT", quakeSwitch, `{"enabled": true}`, http.StatusOK)
	a.wantStatus(503)
	b.awaitStatus(503)

	db.Stop()
	a.wantHTTP("DELETE", quakeSwitch, "", http.StatusServiceUnavailable)
	wait.Until(t, "the outage is noticed", func() bool { return !a.store.Stats().Up })
	a.wantStatus(503)
	b.stop()
	b = startSwitched(t, stateOfB)
	b.wantStatus(503)

	db.Restart()
	wait.Until(t, "the database is back", func() bool { return a.store.Stats().Up })
	a.wantHTTP("DELETE", quakeSwitch, "", http.StatusNoContent)
	b.awaitStatus(603)
}
