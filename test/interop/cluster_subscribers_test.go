package interop

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/pgtest"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

const (
	subscribedConfig = nodeConfig + `country: jp
sip: {next_hop: "sip:%v"}
state: {database: %q}
rules:
  - {name: earthquake, enabled: false, announce: {play: notice, repeat: forever, early: true}}
  - subscriber: {}
  - ringback: {play: usual}
`
	subscriberNumber, strangerNumber = "09011110001", "09011110002"
	firstHz, secondHz, usualHz       = musicHz, calleeHz, ringbackHz

	profilesFound     = `mrf_profile_queries_total{result="found",source="store"}`
	profilesLastKnown = `mrf_profile_queries_total{result="last_known",source="store"}`
	profilesUnknown   = `mrf_profile_queries_total{result="unknown",source="store"}`
)

// clusterSharesSubscribersAndOutlivesItsDatabase has Kamailio before two nodes on one PostgreSQL.
func clusterSharesSubscribersAndOutlivesItsDatabase(t *testing.T) {
	t.Parallel()
	database := pgtest.Start(t)
	var rung atomic.Int64
	callee, err := caller.Listen(caller.Answering{Ring: time.Hour, OnMessage: func(m caller.Message) {
		if m.Summary == "INVITE" {
			rung.Add(1)
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(callee.Close)
	config := fmt.Sprintf(subscribedConfig, callee.Addr(), database.URL())
	c := startCluster(t, loaded, []string{config, config})
	a, b := c.nodes[0], c.nodes[1]

	setTune(a, "first")
	c.wantBaresipToHear(b, firstHz)
	setTune(a, "second")
	c.wantBaresipToHear(b, secondHz)

	const earthquake = "/api/v1/rules/earthquake/switch"
	b.Send(http.MethodPut, earthquake, `{"enabled": true}`)
	a.Await("the switch", func() bool { return strings.Contains(a.Page(earthquake), `"enabled":true`) })
	c.wantBaresipToHear(a, noticeHz)
	b.Send(http.MethodDelete, earthquake, "")
	a.Await("the end of the switch", func() bool { return strings.Contains(a.Page(earthquake), `"enabled":false`) })
	c.wantBaresipToHear(a, secondHz)

	// Both nodes have now served the subscriber. Kamailio takes them in turn, so each gets both kinds of call.
	var completed atomic.Int64
	rung.Store(0)
	results := c.loadWith(func(n int) *caller.Result {
		defer completed.Add(1)
		if n%3 == 2 {
			return c.wantPutThrough(strangerNumber, usualHz)
		}
		return c.wantPutThrough(subscriberNumber, secondHz)
	}, func() {
		wait.Until(t, "calls before the outage", func() bool { return completed.Load() >= 5 })
		database.Stop()
		c.awaitMore(profilesLastKnown, 10)
		c.awaitMore(profilesUnknown, 5)
		database.Restart()
		c.awaitMore(profilesFound, 5)
	})
	if rung.Load() < int64(len(results)) {
		t.Errorf("%d of %d calls reached the callee", rung.Load(), len(results))
	}

	setTune(b, "first")
	c.wantBaresipToHear(a, firstHz)
}

func setTune(through *rig.Node, tune string) {
	through.TB.Helper()
	through.Send(http.MethodPut, subscriberPath, fmt.Sprintf(`{"ringback": [{"play": [%q]}]}`, tune))
}

// awaitMore waits until a counter has grown by n on every node.
func (c *cluster) awaitMore(series string, n float64) {
	c.t.Helper()
	var goals []float64
	for _, node := range c.nodes {
		goals = append(goals, node.Metric(series)+n)
	}
	for i, node := range c.nodes {
		if !wait.Poll(100*ms, wait.Patience, func() bool { return node.Metric(series) >= goals[i] }) {
			c.t.Fatalf("%s of node %d is %v, want %v", series, i, node.Metric(series), goals[i])
		}
	}
}

// wantBaresipToHear calls the subscriber through Kamailio until a call reaches the node. It passes over a call
// for which a busy machine kept the database from answering in time, since that rightly gets the last known tune.
func (c *cluster) wantBaresipToHear(node *rig.Node, hz int) {
	c.t.Helper()
	isCalled := func(n *rig.Node) bool { return !strings.Contains(n.Page("/api/v1/calls"), `"total":0`) }
	failures := func() float64 { return node.Metric(profilesLastKnown) + node.Metric(profilesUnknown) }
	wait.Until(c.t, "a call through the node", func() bool {
		wait.Until(c.t, "the end of earlier calls", func() bool { return !slices.ContainsFunc(c.nodes, isCalled) })
		before := failures()
		phone := rig.Baresip(c.t, fmt.Sprintf("sip:%s@%v", subscriberNumber, c.dispatcher.SIP), "PCMU")
		phone.AwaitOutput("SIP/2.0 18")
		if !isCalled(node) || failures() > before {
			phone.Stop()
			return false
		}
		phone.Listen(700 * ms)
		wantTones(c.t, phone.HangUp(), hz)
		return true
	})
}

// wantPutThrough places a call, which must ring at the callee with a tune until we hang up.
func (c *cluster) wantPutThrough(number string, hz int) *caller.Result {
	result := c.place(caller.Request{URI: "sip:" + number + "@mrf.example.net"})
	if result.Err != nil || result.Status != 487 || result.EndedBy != caller.Caller {
		c.reportCall(result, "ringing until our CANCEL")
	} else if heard := audiotest.Clip(result.Audio); heard.Share(float64(hz), 120) < 0.5 {
		c.t.Errorf("a caller of %s heard %v, want %d Hz", number, heard.Segments(), hz)
	}
	return result
}
