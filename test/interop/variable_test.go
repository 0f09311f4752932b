package interop

import (
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

func TestTheManualsChangedNumberNeedsNoRecording(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../../docs/announcements.md")
	if err != nil {
		t.Fatal(err)
	}
	_, example, _ := strings.Cut(string(page), "```yaml\ncountry: jp\n")
	example, _, _ = strings.Cut(example, "```")
	library, err := prompts.Open(prompts.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for language, number := range map[string]string{"en": "0355550001", "ja": "0355550002"} {
		t.Run(language, func(t *testing.T) {
			t.Parallel()
			var want audiotest.Clip
			say := func(name string) {
				prompt, err := library.Find(prompts.Query{Name: language + "/" + name})
				if err != nil {
					t.Fatal(err)
				}
				want = append(want, audiotest.FromPCMU(prompt.Encoded(prompts.PCMU))...)
			}
			say("changed")
			for _, digit := range "03 1111 2222" {
				if digit == ' ' {
					want = append(want, make(audiotest.Clip, 300*8)...)
				} else {
					say("digits/" + string(digit))
				}
			}
			c := call{Scenario: "early-final", Service: number, Progress: 183, Final: 480}
			c.server = rig.Serve(t, rig.Setup{Config: config + example})
			c.dial(t)
			c.sipp.Ladder()
			c.sink.AwaitGoodbye(0)
			got := c.sink.Packets().Audio()
			if len(got) < len(want) || !slices.Equal(got[:len(want)], want) || got.Duration() > want.Duration()+20*ms {
				t.Errorf("heard %v, want the samples of %v", got.Segments(), want.Segments())
			}
		})
	}
}

func TestFetchedAnnouncementSurvivesACancelAndIsSkippedByAKey(t *testing.T) {
	t.Parallel()
	var requests atomic.Int32
	released := make(chan struct{})
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		select {
		case <-released:
			_, _ = w.Write(audiotest.Sine(noticeHz, time.Second).WAV())
		case <-r.Context().Done():
		}
	}))
	defer origin.Close()
	server := serve(t, rig.IPv4, "prompts:\n  fetch: ["+origin.URL+"/audio/]\n")
	service := "annc;barge=yes;repeat=forever;play=" + origin.URL + "/audio/notice.wav"

	impatient := call{Scenario: "cancel-waiting", Service: service, Listen: 200 * ms, server: server}
	impatient.dial(t)
	impatient.sipp.Ladder().First(t, "487 INVITE")
	close(released)

	patient := call{Scenario: "announcement", Service: service, Events: 101, server: server}
	patient.dial(t)
	server.Await("half a second of audio", func() bool { return len(patient.sink.Packets()) > 25 })
	patient.sink.Press(101, "5")
	patient.sipp.Ladder().First(t, "BYE")
	patient.sink.AwaitGoodbye(0)
	wantAudio(t, patient.sink.Packets().Audio(), tone(noticeHz).atLeast(400*ms))

	ended := server.EndedCalls(2)
	if ended[0]["reason"] != "cancelled" || ended[1]["reason"] != "completed" || ended[1]["digits"] != "5" || requests.Load() != 1 {
		t.Errorf("after %d HTTP requests, the log has %v", requests.Load(), ended)
	}
}
