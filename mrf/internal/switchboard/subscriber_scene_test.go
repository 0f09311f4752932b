package switchboard_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/sleep"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/profiles"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
)

// profileSource is both a store and an operator's service, in fake time.
type profileSource struct {
	mu       sync.Mutex
	profiles map[string]string // JSON, by number
	delay    time.Duration
	fault    error
	header   http.Header
	asked    []string
	results  []string
}

var errDown = errors.New("connection refused")

func (p *profileSource) change(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
}

func (p *profileSource) put(number, profile string) {
	p.change(func() { p.profiles[number] = profile })
}

func (p *profileSource) read(ctx context.Context, number, asked string) (string, error) {
	p.mu.Lock()
	profile, delay, fault := p.profiles[number], p.delay, p.fault
	p.asked = append(p.asked, asked)
	p.mu.Unlock()
	sleep.For(ctx, delay)
	return profile, errors.Join(fault, ctx.Err())
}

func (p *profileSource) stored(ctx context.Context, n subscriber.Number) (*subscriber.Profile, error) {
	text, err := p.read(ctx, string(n), string(n))
	if text == "" || err != nil {
		return nil, err
	}
	profile, err := subscriber.Checker{Numbers: number.PlanOf("jp"), HasSchedule: func(string) bool { return true }}.Parse([]byte(text))
	return &profile, err
}

func (p *profileSource) RoundTrip(req *http.Request) (*http.Response, error) {
	text, err := p.read(req.Context(), strings.TrimPrefix(req.URL.Path, "/"), req.URL.RequestURI())
	if err != nil {
		return nil, err
	}
	res := &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(text))}
	p.change(func() { res.Header = p.header })
	if text == "" {
		res.StatusCode = http.StatusNotFound
	}
	return res, nil
}

// take returns and forgets one of the lists.
func (p *profileSource) take(list *[]string) (text string) {
	p.change(func() { text, *list = strings.Join(*list, " "), nil })
	return text
}

// subscriberScene has Bob at the next hop, and Carol and Dave at URIs of their own.
type subscriberScene struct {
	*relayScene
	dave   *phone
	source *profileSource
}

func newSubscriberScene(r *relayScene) *subscriberScene {
	s := &subscriberScene{relayScene: r, dave: newPhone(r.World), source: &profileSource{profiles: map[string]string{}}}
	s.voices[s.dave.RTP] = "dave"
	s.AlterParts = func(parts *switchboard.Parts) {
		parts.Profiles = profiles.New(profiles.Options{
			Stored: s.source.stored, Transport: s.source, Log: parts.Log,
			Observe: func(source profiles.Source, result profiles.Result, _ time.Duration) {
				s.source.change(func() { s.source.results = append(s.source.results, string(source)+":"+string(result)) })
			},
		})
	}
	return s
}

func withSubscribers(t *testing.T, test func(*subscriberScene)) {
	inBothModels(t, func(r *relayScene) { test(newSubscriberScene(r)) })
}

// fill writes the scene's model and parties into a file or a profile.
func (s *subscriberScene) fill(text string) string {
	return strings.NewReplacer("MODEL", "model: "+string(s.model), "CAROL", s.carol.URI("carol"), "DAVE", s.dave.URI("dave")).Replace(text)
}

// serveFile starts a server with the rules and schedules of a file.
func (s *subscriberScene) serveFile(text string) {
	s.T.Helper()
	loaded, err := config.Load(config.Sources{File: testenv.WriteFile(s.T, s.T.TempDir(), "mrf.yaml", []byte("country: jp\n"+s.fill(text)))})
	if err != nil {
		s.T.Fatal(err)
	}
	s.server = s.Server(func(cfg *config.Config) {
		loaded.Prompts.Dir, loaded.SIP.NextHop = cfg.Prompts.Dir, "sip:"+s.bob.Addr.String()
		*cfg = *loaded
	})
}

func (s *subscriberScene) provision(profile string) { s.source.put(office, s.fill(profile)) }

// probe makes a call that rings for a second at whoever is invited. It returns who that was and
// what Alice heard, or her final response; and how long the onward INVITE was held up.
func (s *subscriberScene) probe(user string, options ...siptest.Option) (outcome string, delay time.Duration) {
	s.T.Helper()
	alice, began := newPhone(s.World), s.Now()
	callees := map[string]*phone{"bob": s.bob, "carol": s.carol, "dave": s.dave}
	invite := alice.Invite(s.server.URI(user, ""), append([]siptest.Option{alice.offer(nil), with("P-Early-Media: supported")}, options...)...)
	s.Sleep(300 * time.Millisecond)
	for name, callee := range callees {
		if len(callee.invites) > 0 {
			m := callee.invited()
			m.Respond(180)
			outcome, delay = name, m.At-began-2*latency
		}
	}
	s.Sleep(time.Second)
	if outcome == "" {
		return strings.Fields(alice.last().String())[0], 0
	}
	for _, span := range s.Media.Heard(alice.RTP) {
		outcome += " " + span.Prompt
	}
	invite.Cancel()
	s.Sleep(200 * time.Millisecond)
	return outcome, delay
}

func (s *subscriberScene) wantCall(want, user string, options ...siptest.Option) time.Duration {
	s.T.Helper()
	got, delay := s.probe(user, options...)
	if got != want {
		s.T.Errorf("a call to %s at %v gives %q, want %q", user, s.Now(), got, want)
	}
	return delay
}

func (s *subscriberScene) wantList(list *[]string, want string) {
	s.T.Helper()
	if got := s.source.take(list); got != want {
		s.T.Errorf("got %q, want %q", got, want)
	}
}
