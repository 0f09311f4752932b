package mrf

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
)

const (
	webPromptPackets = 10
	standInTone      = "tone:jp/ringback"
)

// webPrompt is PCMU in which no two packets are alike.
var webPrompt = func() (audio []byte) {
	for i := range byte(webPromptPackets) {
		audio = append(audio, bytes.Repeat([]byte{0x40 + i, 0xC0 + i}, 80)...)
	}
	return audio
}()

// ear names each packet that it gets: by its number in the web prompt, or else as the tone.
type ear struct {
	addr  netip.AddrPort
	mu    sync.Mutex
	names []string
}

func newEar(t *testing.T) *ear {
	conn := listenUDP(t, netip.MustParseAddrPort("127.0.0.1:0"))
	e := &ear{addr: netip.MustParseAddrPort(conn.LocalAddr().String())}
	go func() {
		for data := make([]byte, 1500); ; {
			n, err := conn.Read(data)
			if err != nil {
				return
			}
			if packet := new(rtp.Packet); packet.Unmarshal(data[:n]) == nil && packet.PayloadType == 0 {
				e.hear(packet.Payload)
			}
		}
	}()
	return e
}

func (e *ear) hear(payload []byte) {
	name := "tone"
	if at := bytes.Index(webPrompt, payload); at >= 0 {
		name = strconv.Itoa(at / len(payload))
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.names = append(e.names, name)
}

func (e *ear) sounds() []string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Clone(e.names)
}

// slowWeb is a call whose prompts are on an origin that answers only when it is told to. It runs
// in real time, as fake time stands still during a fetch.
type slowWeb struct {
	*testing.T
	server     *Server
	alice, bob *siptest.Peer
	ear        *ear
	prefix     string
	answer     func()
}

func newSlowWeb(t *testing.T) *slowWeb {
	t.Parallel()
	told := make(chan struct{})
	var wasAsked atomic.Bool
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/expired.ulaw" && !wasAsked.Swap(true) { // only its first answer is quick
			w.Header().Set("Cache-Control", "max-age=0")
		} else if <-told; r.URL.Path == "/missing.ulaw" {
			http.NotFound(w, r)
			return
		}
		_, _ = w.Write(webPrompt)
	}))
	s := &slowWeb{T: t, alice: loopbackPeer(t), bob: loopbackPeer(t), prefix: origin.URL + "/", answer: sync.OnceFunc(func() { close(told) })}
	t.Cleanup(origin.Close)
	t.Cleanup(s.answer)
	return s
}

func loopbackPeer(t *testing.T) *siptest.Peer {
	return siptest.NewPeer(t, listenUDP(t, netip.MustParseAddrPort("127.0.0.1:0")))
}

func (s *slowWeb) serve(rules ...config.Rule) {
	cfg := byHand(rules...)
	cfg.Country, cfg.SIP.NextHop, cfg.Prompts.Fetch = "jp", "sip:"+s.bob.Addr.String(), []string{s.prefix}
	s.server = newServer(s.T, cfg)
	run(s.T, s.server)
}

func (s *slowWeb) dial(user, params string) *siptest.Request {
	s.ear = newEar(s.T)
	uri := "sip:" + user + "@" + s.server.SIPListeners()[0].Address.String() + params
	return s.alice.Invite(uri, s.alice.SDPAt(s.ear.addr, "a=rtcp-mux"), siptest.Without("Supported"))
}

func (s *slowWeb) heard() string { return strings.Join(slices.Compact(s.ear.sounds()), "") }

func (s *slowWeb) awaitHeard(start, playing string) {
	s.Helper()
	wait.Until(s, "audio", func() bool { return len(s.heard()) >= len(start) })
	if heard := s.heard(); !strings.HasPrefix(heard, start) {
		s.Fatalf("the caller heard %s, want %s", heard, start)
	}
	if playing != "" {
		wait.Until(s, "the API shows "+playing, func() bool {
			calls := s.server.startedBoard().Calls.List(callinfo.Query{Limit: 1}).Calls
			return len(calls) == 1 && calls[0].Playing == playing
		})
	}
}

func (s *Server) startedBoard() *switchboard.Switchboard {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.board
}

func TestTheToneRingsUntilTheMusicHasComeAndNotOnceItIsCached(t *testing.T) {
	s := newSlowWeb(t)
	music := s.prefix + "music.ulaw"
	s.serve(config.Rule{Ringback: &config.Onward{Ringback: music, Failure: s.prefix + "sorry.ulaw"}})
	s.dial("bob", "")
	s.bob.Expect(sipmsg.Invite).Respond(180)
	s.awaitHeard("tone", standInTone)
	s.answer()
	s.awaitHeard("tone01234567890", music)

	s.dial("bob", "")
	s.bob.Expect(sipmsg.Invite).Respond(180)
	s.awaitHeard("01234567890", "")
}

func TestRbtRingsWithTheToneUntilItsMusicHasCome(t *testing.T) {
	s := newSlowWeb(t)
	s.serve()
	s.dial("rbt", ";play=http://192.0.2.1/not-allowed.ulaw").Expect(400)
	dialled := time.Now()
	s.dial("rbt", ";play="+s.prefix+"music.ulaw").Expect(180)
	if waited := time.Since(dialled); waited < 250*time.Millisecond {
		t.Errorf("the origin was given only %v", waited)
	}
	s.awaitHeard("tone", standInTone)
	s.answer()
	s.awaitHeard("tone01234567890", s.prefix+"music.ulaw")
}

func TestAnExpiredCopyRingsInPlaceOfTheTone(t *testing.T) {
	s := newSlowWeb(t)
	s.serve()
	expired := ";play=" + s.prefix + "expired.ulaw"
	s.dial("annc", expired).Expect(200)
	s.dial("rbt", expired).Expect(180)
	s.awaitHeard("01234567890", "")
}

func TestTheToneGoesOnIfTheMusicNeverComes(t *testing.T) {
	s := newSlowWeb(t)
	s.serve()
	missing := ";play=" + s.prefix + "missing.ulaw"
	s.dial("rbt", missing).Expect(180)
	s.awaitHeard("tone", standInTone)
	s.answer()
	ringing := s.ear
	s.dial("annc", missing).Expect(404)
	s.dial("rbt", missing).Expect(404) // the failure is known by now
	s.ear = ringing
	before := len(ringing.sounds())
	wait.Until(t, "more of the tone", func() bool { return len(ringing.sounds()) > before+10 })
	s.awaitHeard("tone", standInTone)
}

func TestOnlyGuidanceThatComesFirstHoldsTheInviteBack(t *testing.T) {
	for _, when := range []config.InviteTime{config.AfterGuidance, config.DuringGuidance} {
		t.Run(string(when), func(t *testing.T) {
			s := newSlowWeb(t)
			s.serve(config.Rule{Forward: &config.Forward{
				To: s.bob.URI("bob"), Guidance: s.prefix + "notice.ulaw", Invite: when, Onward: config.Onward{Barge: true},
			}})
			s.dial("office", "").Expect(183)
			if when == config.DuringGuidance {
				s.bob.Expect(sipmsg.Invite).Respond(180)
			}
			s.awaitHeard("tone", standInTone)
			s.bob.WantNothing()
			s.answer()
			s.awaitHeard("tone0123456789", "")
			if when == config.AfterGuidance {
				s.bob.Expect(sipmsg.Invite).Respond(180)
			}
			s.awaitHeard("tone0123456789tone", "ringback")
		})
	}
}

func TestAFailurePromptIsWaitedForWithTheTone(t *testing.T) {
	for file, heard := range map[string]string{"sorry.ulaw": "tone0123456789", "missing.ulaw": "tone"} {
		t.Run(file, func(t *testing.T) {
			s := newSlowWeb(t)
			s.serve(config.Rule{Translate: &config.Translate{To: s.bob.URI("bob"), Onward: config.Onward{Failure: s.prefix + file}}})
			invite := s.dial("office", "")
			s.bob.Expect(sipmsg.Invite).Respond(486)
			invite.Expect(183)
			s.awaitHeard("tone", standInTone)
			s.answer()
			invite.Expect(486)
			s.awaitHeard(heard, "")
		})
	}
}
