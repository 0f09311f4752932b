package switchboard_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// webOrigin serves a server's own prompt files, so that they are known by name when they are
// heard. It lives outside fake time, which stands still during a fetch.
type webOrigin struct {
	prefix string
	dir    atomic.Pointer[string]
}

func newWebOrigin(t *testing.T) *webOrigin {
	o := &webOrigin{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch content, err := os.ReadFile(filepath.Join(*o.dir.Load(), path.Base(r.URL.Path))); {
		case r.URL.Path == "/audio/down":
			w.WriteHeader(http.StatusServiceUnavailable)
		case err != nil:
			http.NotFound(w, r)
		default:
			_, _ = w.Write(content)
		}
	}))
	t.Cleanup(server.Close)
	o.prefix = server.URL + "/audio/"
	return o
}

func (o *webOrigin) allow(c *config.Config) {
	o.dir.Store(&c.Prompts.Dir)
	c.Prompts.Fetch = []string{o.prefix}
}

func TestGuidanceAndRingbackByURL(t *testing.T) {
	origin := newWebOrigin(t)
	run(t, func(s scene) {
		invite := s.call("rbt", ";guidance="+origin.prefix+"hello.au%3Ftoken%3Dsecret;play="+origin.prefix+"music.au", no100rel)
		invite.Expect(183)
		invite.Expect(180)
		s.Until(5 * time.Second)
		s.cancel(invite)
		s.wantHeard("hello 0s-1s", "music 1s-5s")
		s.server.Log.WantEnded(invite, "prompts="+origin.prefix+"hello.au,"+origin.prefix+"music.au")
	}, origin.allow)
}

func TestFailedFetchGetsTheResponsesOfRFC4240(t *testing.T) {
	origin := newWebOrigin(t)
	run(t, func(s scene) {
		const notRetrieved = "Announcement content could not be retrieved"
		for _, response := range []struct {
			*siptest.Message
			phrase, warning string
		}{
			{s.call("annc", ";play="+origin.prefix+"none?secret").Expect(404), "Announcement content not found", "HTTP 404"},
			{s.call("annc", ";play="+origin.prefix+"down%3Fsecret").Expect(400), notRetrieved, "HTTP 503"},
			{s.call("annc", ";play="+origin.prefix+"../hello.au%3Fsecret").Expect(400), notRetrieved, "prompts.fetch"},
		} {
			if response.WantIn("Warning", response.warning); response.Phrase != response.phrase || strings.Contains(response.Header("Warning"), "secret") {
				s.T.Errorf("got %q with Warning %s", response.Phrase, response.Header("Warning"))
			}
		}
		s.wantHeard()
	}, origin.allow)
}

func TestForwardRuleByURL(t *testing.T) {
	t.Parallel()
	for _, test := range []struct{ guidance, ringback, heard string }{
		{"notice.au", "music.au", "notice from 0s, music from 2s, carol from 3s"},
		{"notice.au", "down", "notice from 0s, ringback from 2s, carol from 3s"},
		{"none", "music.au", "silence from 0s, music from 500ms, carol from 3s"},
	} {
		t.Run(test.guidance+" "+test.ringback, func(t *testing.T) {
			origin := newWebOrigin(t)
			siptest.Run(t, func(w *siptest.World) {
				s := newRelayScene(w, config.Forking)
				cfg := *s.forwarding(duringGuidance, func(f *config.Forward) {
					f.Guidance, f.Ringback = origin.prefix+test.guidance+"?secret", origin.prefix+test.ringback+"?secret"
				}).Config
				origin.allow(&cfg)
				s.server.Reconfigure(&cfg)
				s.dial()
				carol := s.ringAt(0.5, s.carol)
				s.at(3)
				carol.Respond(200, s.carol.offer(carol))
				s.at(4)
				s.wantHeard(test.heard)
				s.talk(s.carol, carol, s.carol.RTP)
				if log := fmt.Sprint(s.server.Log.Lines("")); strings.Contains(log, "secret") {
					s.T.Errorf("the log has a query: %s", log)
				}
			})
		})
	}
}

func TestAPromptsURLMayNameTheParties(t *testing.T) {
	origin := newWebOrigin(t)
	run(t, func(s scene) {
		for play, want := range map[string]string{"%7Bcalled%7D": "hello", "%7Bcalling%7D": "notice"} {
			alice := s.Peer()
			invite := alice.Invite(s.server.URI("annc", ";early=yes;play="+origin.prefix+play+".au"), alice.SDP(), no100rel,
				with("P-Called-Party-ID: <sip:hello@example.net>", "P-Asserted-Identity: <sip:notice@example.net>"))
			invite.Expect(183)
			invite.Expect(480)
			if heard := s.Media.Heard(alice.RTP); len(heard) != 1 || heard[0].Prompt != want {
				t.Errorf("%s plays %v, want %s", play, heard, want)
			}
		}
	}, origin.allow)
}
