package switchboard_test

import (
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

var (
	with     = siptest.With
	without  = siptest.Without
	no100rel = without("Supported")
	noUpdate = with("Allow: INVITE, ACK, CANCEL, BYE, PRACK")
)

// scene is one server and one caller.
type scene struct {
	*siptest.World
	server *siptest.Server
	alice  *siptest.Peer
}

func run(t *testing.T, test func(scene), configure ...func(*config.Config)) {
	t.Helper()
	t.Parallel()
	siptest.Run(t, func(w *siptest.World) {
		w.Prompt("ja/hello", 1500*time.Millisecond)
		w.Prompt("sales/closed", 500*time.Millisecond)
		test(scene{w, w.Server(configure...), w.Peer()})
	})
}

// call sends an INVITE with Alice's offer, unless the options bring another body.
func (s scene) call(service, params string, options ...siptest.Option) *siptest.Request {
	return s.alice.Invite(s.server.URI(service, params), append([]siptest.Option{s.alice.SDP()}, options...)...)
}

// answered is a call that is confirmed, and hears music until it ends.
func (s scene) answered(options ...siptest.Option) (*siptest.Request, *siptest.Message) {
	s.T.Helper()
	invite := s.call("annc", ";play=music;repeat=forever", options...)
	ok := invite.Expect(200)
	ok.Ack()
	return invite, ok
}

// ringing is an early dialog that hears music, with its 180 acknowledged.
func (s scene) ringing(options ...siptest.Option) (*siptest.Request, *siptest.Dialog) {
	s.T.Helper()
	invite := s.call("rbt", ";play=music", options...)
	return invite, invite.Expect(180).Pracked()
}

func (s scene) cancel(invite *siptest.Request) {
	s.T.Helper()
	invite.Cancel().Expect(200)
	invite.Expect(487)
}

func (s scene) wantHeard(spans ...string) {
	s.T.Helper()
	s.WantHeard(s.alice.RTP, spans...)
}
