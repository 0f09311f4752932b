package media_test

import (
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/internal/testutil/codectest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

const (
	narrowband = "m=audio 4000 RTP/AVP 97|a=rtpmap:97 AMR/8000|"
	wideband   = "m=audio 4000 RTP/AVP 98|a=rtpmap:98 AMR-WB/16000|"
	withdrawn  = -1
)

// modeScene is an Endpoint in a loop, whose Stream notes each mode that it would send in.
type modeScene struct {
	media.Stream
	t        *testing.T
	loop     *loop.Loop
	endpoint *media.Endpoint
	notify   func(rtpengine.Event)
	format   rtpengine.Format
	audio    rtpengine.Audio // nil while a Source plays
	modes    []int
	connects int

	beforeConnect func(rtpengine.Format)
}

func newModeScene(t *testing.T) *modeScene {
	s := &modeScene{t: t, loop: &loop.Loop{}}
	s.endpoint = media.NewEndpoint(media.Config{
		Addresses: []netip.Addr{netip.MustParseAddr("198.51.100.1")}, Codecs: media.CodecsOf(nil), Loop: s.loop,
		Open: func(_ netip.Addr, notify func(rtpengine.Event)) (media.Stream, error) {
			s.notify = notify
			return s, nil
		},
	})
	return s
}

func inModeScene(t *testing.T, offer string, test func(*modeScene)) {
	synctest.Test(t, func(t *testing.T) {
		s := newModeScene(t)
		defer synctest.Wait()
		defer s.loop.Post(func() { s.endpoint.Close() })
		s.offer(offer)
		s.modes = nil
		test(s)
	})
}

func (*modeScene) Port() uint16                 { return 20000 }
func (*modeScene) Stats() rtpengine.StreamStats { return rtpengine.StreamStats{} }
func (*modeScene) Close() rtpengine.StreamStats { return rtpengine.StreamStats{} }

func (s *modeScene) Connect(peer rtpengine.Peer) error {
	if s.format = peer.Format; peer.RequestedModes != 0 {
		s.format.Modes = peer.RequestedModes
	}
	if s.connects++; s.beforeConnect != nil {
		s.beforeConnect(s.format)
	}
	s.noteMode()
	return nil
}

func (s *modeScene) Play(program rtpengine.Program) error {
	s.audio = program.Segments[0].Audio
	s.noteMode()
	return nil
}

func (s *modeScene) noteMode() {
	d := codec.Of(s.format.Codec)
	mode := d.EncoderMode(codec.ModeSet(s.format.Modes))
	if s.audio != nil {
		frames := s.audio.Payload(s.format)
		if frames == nil {
			s.t.Errorf("the stream is left with no audio in modes %b", s.format.Modes)
			return
		}
		mode = int(d.FirstFrame(frames).Mode)
	}
	s.modes = slices.Compact(append(s.modes, mode))
}

func (s *modeScene) do(step func() error) {
	s.loop.Post(func() {
		if err := step(); err != nil {
			s.t.Error(err)
		}
	})
	synctest.Wait()
}

func (s *modeScene) offer(lines string) {
	s.do(func() error {
		_, err := s.endpoint.Describe(description(lines))
		return err
	})
}

func (s *modeScene) play(audio rtpengine.Audio) {
	s.do(func() error { return s.endpoint.Play(rtpengine.Program{Segments: []rtpengine.Segment{{Audio: audio}}}) })
}

func (s *modeScene) ask(mode int) {
	s.notify(rtpengine.Event{Kind: rtpengine.ModeRequested, Modes: 1<<(mode+1) - 1})
	synctest.Wait()
}

// wantModes lets a second pass, and checks the modes since the last check.
func (s *modeScene) wantModes(want ...int) {
	s.t.Helper()
	time.Sleep(time.Second)
	synctest.Wait()
	if !slices.Equal(s.modes, want) {
		s.t.Errorf("sent in modes %v, want %v", s.modes, want)
	}
	s.modes = nil
}

// inModes is audio that exists only in those modes.
type inModes codec.ModeSet

func (a inModes) Payload(f rtpengine.Format) []byte {
	d := codec.Of(f.Codec)
	if modes := codec.ModeSet(a) & d.Allowed(codec.Params{Modes: codec.ModeSet(f.Modes)}); modes != 0 {
		return d.Silence[modes.Highest()]
	}
	return nil
}

func TestModeRequestLastsUntilItIsWithdrawnOrTheCodecChanges(t *testing.T) {
	inModeScene(t, wideband, func(s *modeScene) {
		s.ask(3)
		s.wantModes(2) // 3 is faulty
		s.offer(wideband + "a=ptime:40|")
		s.wantModes(2)
		s.ask(withdrawn)
		s.wantModes(8)
		s.ask(0)
		s.offer(narrowband)
		s.wantModes(0, 7)
	})
}

func TestStoredAudioGetsAsNearToTheRequestAsItCan(t *testing.T) {
	inModeScene(t, narrowband, func(s *modeScene) {
		s.play(inModes(1<<7 | 1<<2))
		s.ask(4)
		s.wantModes(7, 2)
		s.play(inModes(1<<7 | 1<<6))
		s.wantModes(2, 6)
		s.play(inModes(0xFF))
		s.wantModes(6, 4)
		s.play(inModes(0xFF))
		s.wantModes(4)
	})
}

func TestModeChangesByNeighborsIfThePeerAsks(t *testing.T) {
	inModeScene(t, narrowband+"a=fmtp:97 mode-set=0,2,4,7;mode-change-neighbor=1|", func(s *modeScene) {
		s.ask(0)
		s.loop.Post(func() { // on the loop, as the next step is on its way
			if !slices.Equal(s.modes, []int{4}) {
				t.Errorf("the first step is to %v", s.modes)
			}
		})
		s.wantModes(4, 2, 0)
		s.ask(withdrawn)
		s.wantModes(2, 4, 7)
	})
}

func TestAPeerThatFlapsItsRequestCostsLittle(t *testing.T) {
	inModeScene(t, narrowband, func(s *modeScene) {
		for i := range 1000 {
			s.ask(i % 7)
			time.Sleep(time.Millisecond)
		}
		s.ask(1)
		time.Sleep(time.Second)
		synctest.Wait()
		if s.connects > 8 || s.modes[len(s.modes)-1] != 1 {
			t.Errorf("%d changes in a second, through modes %v", s.connects, s.modes)
		}
	})
}

func TestAPromptIsEncodedInEachModeOnTheWayToTheOneAskedFor(t *testing.T) {
	codectest.Need(t, rtpengine.AMR)
	inModeScene(t, narrowband+"a=fmtp:97 mode-set=0,2,4,7;mode-change-neighbor=1|", func(s *modeScene) {
		dir := s.t.TempDir()
		testenv.WriteFile(s.t, dir, "a.al", slices.Repeat([]byte{0xD5, 0xAA}, 800))
		library, err := prompts.Open(prompts.Options{Dir: dir, Codecs: []prompts.Codec{prompts.AMR}})
		if err != nil {
			s.t.Fatal(err)
		}
		prompt, err := library.Find(prompts.Query{Name: "a"})
		if err != nil {
			s.t.Fatal(err)
		}
		s.play(media.Audio(prompt))
		s.beforeConnect = func(format rtpengine.Format) {
			if whole, pages := media.Audio(prompt).Open(format, 0); whole == nil {
				pages.Close()
				s.t.Errorf("the stream is moved to modes %b before they are encoded", format.Modes)
			}
		}
		s.ask(2)
		s.wantModes(7, 4, 2)
	})
}
