package caller_test

import (
	"math"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/sound"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/rtpengine"
)

func listen(t *testing.T, how caller.Answering) (answerer *caller.Answerer, uri string) {
	t.Helper()
	answerer, err := caller.Listen(how)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(answerer.Close)
	return answerer, "sip:callee@" + answerer.Addr().String()
}

func TestAnswererRingsThenPlays(t *testing.T) {
	t.Parallel()
	const ring, hz = 300 * time.Millisecond, 1000
	tone := make([]int16, caller.SampleRate)
	for i := range tone {
		tone[i] = int16(8000 * math.Sin(2*math.Pi*hz*float64(i)/caller.SampleRate))
	}
	for _, codec := range []rtpengine.Codec{rtpengine.PCMU, rtpengine.PCMA} {
		t.Run(codec.String(), func(t *testing.T) {
			t.Parallel()
			var ladder []caller.Message
			answerer, uri := listen(t, caller.Answering{Ring: ring, Audio: tone, OnMessage: func(m caller.Message) { ladder = append(ladder, m) }})
			result := call(t, caller.Request{URI: uri, For: 3 * time.Second, Codecs: []rtpengine.Codec{codec}})
			answerer.Close()

			wantInOrder(t, &caller.Result{Ladder: ladder}, "INVITE", "180", "200", "ACK", "BYE", "200")
			for _, m := range ladder {
				mirrors := func(o caller.Message) bool {
					return o.Summary == m.Summary && o.Sent != m.Sent && o.Dialog == m.Dialog && o.CallID == m.CallID
				}
				if !slices.ContainsFunc(result.Ladder, mirrors) {
					t.Errorf("the caller's ladder lacks %+v", m)
				}
				if m.Status == 180 && (m.Media != "" || strings.Contains(m.Text, "P-Early-Media")) {
					t.Errorf("the 180 is not plain:\n%s", m.Text)
				}
			}
			sounds := sound.Clip(result.Audio).Sounds() // a stall breaks the tone up
			if result.Err != nil || !slices.ContainsFunc(sounds, func(s sound.Segment) bool { return s.IsTone(hz) }) || result.Streams[0].First < ring {
				t.Errorf("error %v, heard %v in %+v", result.Err, sounds, result.Streams)
			}
		})
	}
}

func TestSilentAnswererPromisesNoAudio(t *testing.T) {
	t.Parallel()
	_, uri := listen(t, caller.Answering{})
	phone := open(t, uri)
	var calls sync.WaitGroup
	for range 50 {
		calls.Go(func() {
			result := callFor(t, phone, uri, time.Second)
			inactive := slices.ContainsFunc(result.Ladder, func(m caller.Message) bool {
				return strings.HasSuffix(m.Media, "inactive") && strings.Contains(m.Text, "m=audio 9 ")
			})
			if result.Err != nil || result.Status != 200 || len(result.Streams) != 0 || !inactive {
				t.Errorf("got %+v", result)
			}
		})
	}
	calls.Wait()
}

func TestAnswererIsBoundedAndEndsItsCalls(t *testing.T) {
	t.Parallel()
	answerer, uri := listen(t, caller.Answering{Ring: time.Hour, MaxCalls: 1})
	var second *caller.Result
	first := call(t, caller.Request{URI: uri, OnMessage: func(m caller.Message) {
		if m.Status == 180 && second == nil {
			second = call(t, caller.Request{URI: uri})
			answerer.Close()
		}
	}})
	if first.Status != 480 || second.Status != 486 {
		t.Errorf("got %d and %d", first.Status, second.Status)
	}
}

func TestAnswererNeedsOneAddress(t *testing.T) {
	t.Parallel()
	if _, err := caller.Listen(caller.Answering{Addr: netip.MustParseAddrPort("0.0.0.0:0")}); err == nil {
		t.Error("a wildcard was accepted")
	}
}
