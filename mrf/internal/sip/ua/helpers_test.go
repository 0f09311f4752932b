package ua_test

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

var with = siptest.With

// audio is a session description of ours, known by its port.
func audio(port int) sipmsg.Content {
	return sipmsg.WithSDP(sdp.New(fmt.Appendf(nil, "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio %d RTP/AVP 0\r\n", port)))
}

// scene is an agent with one leg, whose service is the test.
type scene struct {
	*siptest.World
	stack   *stack.Stack
	agent   *ua.Agent
	addr    netip.AddrPort
	peer    *siptest.Peer
	loop    *loop.Loop
	invited chan *ua.Incoming
	// servers are what any host name leads to, after lookUpTime.
	servers []*siptest.Peer

	mu      sync.Mutex
	events  []string
	dialogs []*ua.Dialog // in order of their first event
	offer   *ua.Offer    // the last one
}

const lookUpTime = 100 * time.Millisecond

func run(t *testing.T, test func(*scene)) {
	t.Helper()
	t.Parallel()
	siptest.Run(t, func(w *siptest.World) {
		sip := w.Transport()
		s := &scene{World: w, addr: sip.Endpoints()[0].Addr, peer: w.Peer(), loop: new(loop.Loop), invited: make(chan *ua.Incoming, 1)}
		s.stack = stack.New(sip, stack.Config{Trusted: func(netip.Addr) bool { return true }, Locate: s.locate})
		s.agent = ua.New(s.stack, ua.Config{
			Invited: func(in *ua.Incoming) {
				in.Handle(s)
				s.invited <- in
			},
		})
		s.stack.Start()
		w.T.Cleanup(func() { s.stack.Close(w.T.Context()) })
		w.AtEnd(func() {
			s.wantEvents()
			if left := s.agent.Stats(); left.Legs+left.Transactions > 0 {
				w.T.Errorf("the agent is left with %+v", left)
			}
		})
		test(s)
	})
}

func (s *scene) locate(ctx context.Context, _ sipmsg.URI, _ bool, report func([]transport.Endpoint)) error {
	select {
	case <-time.After(lookUpTime):
	case <-ctx.Done():
		return ctx.Err()
	}
	var endpoints []transport.Endpoint
	for _, server := range s.servers {
		endpoints = append(endpoints, transport.Endpoint{Protocol: transport.UDP, Addr: server.Addr})
	}
	report(endpoints)
	return nil
}

// do acts as the service, once the agent has dealt with all that came before.
func (s *scene) do(action func()) {
	s.Sleep(0)
	s.loop.Post(action)
	s.Sleep(0)
}

// wantEvents checks the events since the last check. Dialogs are numbered from 0.
func (s *scene) wantEvents(want ...string) {
	s.T.Helper()
	s.Sleep(0)
	s.mu.Lock()
	defer s.mu.Unlock()
	if !slices.Equal(s.events, want) {
		s.T.Errorf("the events are %q, want %q", s.events, want)
	}
	s.events = nil
}

func (s *scene) wantRemoteSDP(dialog int, line string) {
	s.T.Helper()
	var remote string
	s.do(func() { remote = string(s.dialogs[dialog].RemoteSDP().Bytes()) })
	if !strings.Contains(remote, line) {
		s.T.Errorf("dialog %d lacks %q in its remote SDP:\n%s", dialog, line, remote)
	}
}

func (s *scene) canOffer(dialog int) (can bool) {
	s.do(func() { can = s.dialogs[dialog].CanOffer() })
	return can
}

func (s *scene) note(event string, d *ua.Dialog) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if d != nil {
		if !slices.Contains(s.dialogs, d) {
			s.dialogs = append(s.dialogs, d)
		}
		event += fmt.Sprint(" on ", slices.Index(s.dialogs, d))
	}
	s.events = append(s.events, event)
}

func (s *scene) Offered(d *ua.Dialog, offer *ua.Offer) {
	s.offer = offer
	s.note("offer", d)
}

func (s *scene) Answered(d *ua.Dialog)                    { s.note("answer", d) }
func (s *scene) Requested(_ *ua.Dialog, req *ua.Request)  { req.RespondByDefault() }
func (s *scene) DialogEnded(d *ua.Dialog)                 { s.note("end", d) }
func (s *scene) Progressed(d *ua.Dialog, res *ua.Message) { s.note(fmt.Sprint(res.Status), d) }
func (s *scene) Accepted(d *ua.Dialog, res *ua.Message)   { s.note(fmt.Sprint(res.Status), d) }
func (s *scene) result(result ua.Result)                  { s.note(fmt.Sprint("result ", result.Status), nil) }
func (s *scene) closed()                                  { s.note("closed", nil) }

func (s *scene) Ended(end ua.End) {
	if end.Cause == ua.Rejected {
		s.note(fmt.Sprint("rejected with ", end.Message.Status), nil)
		return
	}
	s.note(end.Cause.String(), nil)
}
