package interop

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/codectest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/rtpengine"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

var (
	amrCodecs = []rtpengine.Codec{rtpengine.AMR, rtpengine.AMRWB}
	// songsHz names three-minute songs by the tone that each is.
	songsHz = []float64{500, 700, 900}
)

// A node that says it is ready must have every file for a phone that knows AMR alone, whatever is cached.
func clusterRollingRestartFailsNoAMRCall(t *testing.T) {
	codectest.Need(t, amrCodecs...)
	c, prompts, state := &cluster{t: t}, t.TempDir(), t.TempDir()
	testenv.WriteFile(t, prompts, "notice.wav", audiotest.Sine(noticeHz, noticeLength).WAV())
	for _, hz := range songsHz {
		testenv.WriteFile(t, prompts, fmt.Sprintf("song-%v.wav", hz), audiotest.Sine(hz, 3*time.Minute).WAV())
	}
	config := fmt.Sprintf("state: {dir: %q}\ncalls: {max_lateness: 1m}\n", state)
	for range 2 {
		c.nodes = append(c.nodes, rig.StartNode(t, config, prompts, loaded))
	}
	c.dispatcher = rig.Dispatch(t, dispatcherConfig, c.nodes)
	c.connect("udp")

	kinds := len(amrCodecs) * (1 + len(songsHz))
	results := c.loadWith(c.callInAMR, func() {
		c.nodes[0].EndedCalls(kinds)
		for i, node := range c.nodes {
			node.Drain()
			if i == 1 { // under the other node, which is playing from it
				removeCache(t, state)
			}
			node.Restart()
			node.EndedCalls(kinds)
		}
	})
	t.Logf("%d calls", len(results))
}

// removeCache renames it first, since a folder that is being written to cannot be removed.
func removeCache(t *testing.T, state string) {
	removed := filepath.Join(state, "removed")
	if err := os.Rename(filepath.Join(state, "audio-cache"), removed); err != nil {
		t.Error(err)
	}
	_ = os.RemoveAll(removed) // what is left goes with the test's folder
}

// callInAMR goes through the songs and the notice in both codecs, with a call of each kind for each node.
func (c *cluster) callInAMR(n int) *caller.Result {
	kind := n / len(c.nodes)
	codec, song := amrCodecs[kind%len(amrCodecs)], kind/len(amrCodecs)%(len(songsHz)+1)
	uri, hz := announcementURI, float64(noticeHz)
	if song < len(songsHz) { // not as ringback, for which a tone may stand in
		hz = songsHz[song]
		uri = fmt.Sprintf("sip:annc@mrf.example.net;play=song-%v;duration=%d", hz, noticeLength.Milliseconds())
	}
	req := caller.Request{URI: uri, Codecs: []rtpengine.Codec{codec}}
	listens := n%3 == 0 // to decode every call would be more than a busy machine can keep up with
	if !listens {
		req.MaxRecording = -1
	}
	result := c.place(req)
	if uri == announcementURI {
		c.wantAnnouncement(result)
	} else if result.Err != nil || result.Status != 200 || result.EndedBy != caller.Callee {
		c.reportCall(result, "the start of the song, and then BYE")
	}
	// The pitch of the whole outlasts the gaps that a busy machine makes.
	if heard := audiotest.Clip(result.Audio); listens && (len(heard) == 0 || math.Abs(heard.Frequency()-hz) > 50) {
		c.t.Errorf("%s in %v: heard %v, want %v Hz", uri, codec, heard.Sounds(), hz)
	}
	return result
}
