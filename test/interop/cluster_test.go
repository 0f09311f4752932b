package interop

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

const (
	dispatcherConfig = "../../deploy/kamailio/dispatcher.cfg"
	// A busy test machine must not count as overload.
	nodeConfig = "rtp:\n  codecs: [PCMU]\ncalls:\n  max_load: 100\n  max_lateness: 1m\n"

	announcementURI = "sip:annc@mrf.example.net;play=notice"
	ringbackURI     = "sip:rbt@mrf.example.net;play=notice"
)

// cluster is Kamailio before nodes that share a prompt folder, and a phone that calls it.
type cluster struct {
	t          *testing.T
	nodes      []*rig.Node
	dispatcher *rig.Dispatcher
	phone      *caller.Phone
}

// The streams of a node that gets a few calls, and of one under load.
const idle, loaded = 8, 180

func startCluster(t *testing.T, streams uint16, configs []string, defines ...string) *cluster {
	t.Helper()
	c, prompts := &cluster{t: t}, t.TempDir()
	for name, hz := range map[string]float64{"notice": noticeHz, "first": firstHz, "second": secondHz, "usual": usualHz} {
		testenv.WriteFile(t, prompts, name+".wav", audiotest.Sine(hz, noticeLength).WAV())
	}
	for _, config := range configs {
		c.nodes = append(c.nodes, rig.StartNode(t, config, prompts, streams))
	}
	c.dispatcher = rig.Dispatch(t, dispatcherConfig, c.nodes, defines...)
	c.connect("udp")
	return c
}

func (c *cluster) connect(transport string) {
	c.t.Helper()
	phone, err := caller.Open(c.t.Context(), fmt.Sprintf("sip:%v;transport=%s", c.dispatcher.SIP, transport))
	if err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(phone.Close)
	c.phone = phone
}

// call lasts until the node ends it, or until a moment after it rings.
func (c *cluster) call(uri string, headers ...caller.Header) *caller.Result {
	return c.place(caller.Request{URI: uri, Headers: headers, MaxRecording: -1})
}

func (c *cluster) place(req caller.Request) *caller.Result {
	ctx, hangUp := context.WithCancel(c.t.Context())
	defer hangUp()
	req.For, req.Patience = patience, patience
	req.OnMessage = func(m caller.Message) {
		if m.Status == 180 {
			time.AfterFunc(time.Second, hangUp)
		}
	}
	result, err := c.phone.Call(ctx, req)
	if err != nil {
		return &caller.Result{Err: err}
	}
	return result
}

// load places 20 calls a second, announcements and ringback in turn, for as long as
// during runs. It fails the test unless each call goes as it would on one healthy server.
func (c *cluster) load(during func()) []*caller.Result {
	return c.loadWith(func(n int) *caller.Result {
		check, uri := c.wantAnnouncement, announcementURI
		if n%2 == 1 {
			check, uri = c.wantRingback, ringbackURI
		}
		result := c.call(uri)
		check(result)
		return result
	}, during)
}

func (c *cluster) loadWith(call func(n int) *caller.Result, during func()) []*caller.Result {
	var (
		calls   sync.WaitGroup
		mu      sync.Mutex
		results []*caller.Result
	)
	ctx, stop := context.WithCancel(c.t.Context())
	calls.Go(func() {
		ticks := time.Tick(50 * ms)
		for i := 0; ctx.Err() == nil; i++ {
			calls.Go(func() {
				result := call(i)
				mu.Lock()
				defer mu.Unlock()
				results = append(results, result)
			})
			<-ticks
		}
	})
	func() {
		defer calls.Wait()
		defer stop()
		during()
	}()
	return results
}

// wantAnnouncement counts packets, as a pacer that makes up for a stall plays the notice in less than its length.
func (c *cluster) wantAnnouncement(r *caller.Result) {
	if r.Err != nil || r.Status != 200 || r.EndedBy != caller.Callee || len(r.Streams) != 1 || r.Streams[0].Packets != int(noticeLength/(20*ms)) {
		c.reportCall(r, "the whole announcement, and then BYE")
	}
}

func (c *cluster) wantRingback(r *caller.Result) {
	acknowledged := slices.ContainsFunc(r.Ladder, func(m caller.Message) bool { return m.Method == "PRACK" && m.Status == 200 })
	if r.Err != nil || r.Status != 487 || r.EndedBy != caller.Caller || !acknowledged || len(r.Streams) != 1 {
		c.reportCall(r, "ringback with PRACK, until our CANCEL")
	}
}

func (c *cluster) reportCall(r *caller.Result, want string) {
	var ladder strings.Builder
	for _, m := range r.Ladder {
		fmt.Fprintf(&ladder, "\n%v sent=%v %s %v", m.At, m.Sent, m.Summary, m.Notable)
	}
	c.t.Errorf("got status %d, error %v and streams %+v, want %s%s", r.Status, r.Err, r.Streams, want, &ladder)
}

func (c *cluster) awaitDown(node *rig.Node) {
	c.t.Helper()
	c.dispatcher.Await("the loss of a node", func() bool { return c.dispatcher.IsDown(node) })
}

// TestCluster is not parallel itself, as its load would disturb the tests that listen to audio.
func TestCluster(t *testing.T) {
	t.Run("rolling restart fails no call", clusterRollingRestartFailsNoCall)
	t.Run("rolling restart fails no AMR call", clusterRollingRestartFailsNoAMRCall)
	t.Run("takes calls after a node is killed", clusterTakesCallsAfterANodeIsKilled)
	t.Run("keeps a full node in use", clusterKeepsAFullNodeInUse)
	t.Run("does not replay an announcement that ends in 503", clusterDoesNotReplayAnAnnouncementThatEndsIn503)
	t.Run("refuses calls with no node left", clusterRefusesCallsWithNoNodeLeft)
	t.Run("passes on the service in a route", clusterPassesOnTheServiceInARoute)
	t.Run("refuses strangers", clusterRefusesStrangers)
	t.Run("shares subscribers and outlives its database", clusterSharesSubscribersAndOutlivesItsDatabase)
}

func clusterRollingRestartFailsNoCall(t *testing.T) {
	t.Parallel()
	c := startCluster(t, loaded, []string{nodeConfig, nodeConfig, nodeConfig})
	results := c.load(func() {
		for _, node := range c.nodes {
			node.EndedCalls(1)
			node.Drain()
			for _, ended := range node.EndedCalls(1) {
				if ended["service"] == "annc" && ended["packets"] != fmt.Sprint(int(noticeLength/(20*ms))) {
					t.Errorf("an announcement was cut short: %v", ended)
				}
			}
			node.Restart()
		}
		for _, node := range c.nodes {
			node.EndedCalls(1)
		}
	})
	t.Logf("%d calls", len(results))
}

func clusterTakesCallsAfterANodeIsKilled(t *testing.T) {
	t.Parallel()
	c := startCluster(t, loaded, []string{nodeConfig, nodeConfig, nodeConfig})
	victim := c.nodes[1]

	// Calls in progress die with their node, so the load that must succeed begins after it.
	c.load(func() { victim.EndedCalls(1) })
	victim.Kill()
	killed := time.Now()
	results := c.load(func() {
		c.awaitDown(victim)
		t.Logf("the node was taken out after %v", time.Since(killed))
		victim.Restart()
		victim.EndedCalls(1)
	})

	var slowest time.Duration
	for _, result := range results {
		slowest = max(slowest, result.Setup)
	}
	t.Logf("%d calls, of which the slowest took %v to set up", len(results), slowest)
	if slowest < time.Second {
		t.Error("no call waited for the dead node, so fail-over went untested")
	}
}

func clusterKeepsAFullNodeInUse(t *testing.T) {
	t.Parallel()
	c := startCluster(t, loaded, []string{nodeConfig + "  max_active: 1\n", nodeConfig})
	small := c.nodes[0]
	results := c.load(func() { small.EndedCalls(3) })

	if served := len(small.EndedCalls(3)); served >= len(results)/3 {
		t.Errorf("the small node served %d calls of %d, want most of its half refused", served, len(results))
	}
	if strings.Contains(c.dispatcher.Output(), "down node=") {
		t.Error("a node was taken out for being full")
	}
}

func clusterDoesNotReplayAnAnnouncementThatEndsIn503(t *testing.T) {
	t.Parallel()
	config := nodeConfig + "rules:\n  - announce: {play: notice, early: true, final: 503}\n"
	c := startCluster(t, idle, []string{config, config})
	if result := c.call(dialledURI); result.Status != 500 || len(result.Streams) != 1 {
		c.reportCall(result, "one announcement, and then the proxy's 500")
	}
}

func clusterRefusesCallsWithNoNodeLeft(t *testing.T) {
	t.Parallel()
	c := startCluster(t, idle, []string{nodeConfig})
	c.nodes[0].Drain()
	c.awaitDown(c.nodes[0])
	if result := c.call(announcementURI); result.Status != 503 {
		c.reportCall(result, "503")
	}
}

func clusterPassesOnTheServiceInARoute(t *testing.T) {
	t.Parallel()
	for _, transport := range []string{"udp", "tcp"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			c := startCluster(t, idle, []string{nodeConfig, nodeConfig}, `TRUSTED="192.0.2.0/24,127.0.0.0/8"`)
			c.connect(transport)
			c.nodes[0].Kill() // one call of two fails over
			route := fmt.Sprintf("<sip:annc@%v;transport=%s;lr;play=notice>", c.dispatcher.SIP, transport)
			for range 2 {
				result := c.call(dialledURI, caller.Header{Name: "Route", Value: route})
				c.wantAnnouncement(result)
			}
		})
	}
}

func clusterRefusesStrangers(t *testing.T) {
	t.Parallel()
	c := startCluster(t, idle, []string{nodeConfig}, `TRUSTED="192.0.2.0/24"`)
	if result := c.call(announcementURI); result.Status != 403 {
		c.reportCall(result, "403")
	}
}
