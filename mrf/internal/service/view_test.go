package service_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/service"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
	"github.com/ims-mrf/mrf/mrf/internal/web"
)

func (s trunk) getCalls(query string, status int) string {
	s.T.Helper()
	res, req := httptest.NewRecorder(), httptest.NewRequestWithContext(s.T.Context(), http.MethodGet, "http://localhost/api/v1/calls"+query, nil)
	req.RemoteAddr = "127.0.0.1:1"
	web.NewServer(config.HTTP{}, web.Parts{Board: s.server.Switchboard, Log: slog.New(slog.DiscardHandler)}).ServeHTTP(res, req)
	if kind := res.Header().Get("Content-Type"); res.Code != status || kind != "application/json" {
		s.T.Errorf("%q gives %d and %s, want %d and JSON", query, res.Code, kind, status)
	}
	return res.Body.String()
}

func (s trunk) wantInCalls(texts ...string) {
	s.T.Helper()
	s.Sleep(0)
	body := s.getCalls("", http.StatusOK)
	for _, text := range texts {
		if !strings.Contains(body, text) {
			s.T.Errorf("want %s in %s", text, body)
		}
	}
}

// viewCriteria are those of a call that has had guidance.
func viewCriteria(forwarding, earlyMedia bool) string {
	return fmt.Sprintf(`"criteria":{"guidance_provided":true,"forwarding_started":%t,"early_media_after_forwarding":%t}`, forwarding, earlyMedia)
}

func TestViewOfCalls(t *testing.T) {
	t.Parallel()
	trunkRun(t, "live criteria", func(s trunk) {
		var polling sync.WaitGroup // for the race detector: it wakes when the call does
		defer polling.Wait()
		polling.Go(func() {
			for range 150 {
				s.getCalls("", http.StatusOK)
				time.Sleep(20 * time.Millisecond)
			}
		})
		s.forward(config.Always).Guidance = "hello"
		invite := s.call(trunkB)
		invite.Expect(183)
		s.wantInCalls(viewCriteria(false, false), `"call_id":"`+invite.ID.CallID+`"`, `"from_tag":"`+invite.ID.FromTag+`"`,
			`"service":"forward"`, `"rule":"b"`, `"state":"early"`, `"called":"+81311111111"`, `"hears":"guidance"`)
		onward := s.hop.Expect("INVITE")
		s.wantInCalls(viewCriteria(true, false), `"target":"`+onward.URI+`"`)
		onward.Respond(180)
		invite.Expect(180)
		s.wantInCalls(viewCriteria(true, true), `"hears":"ringback"`)
		s.Sleep(time.Second)
		c := onward.Respond(200, s.hop.SDP())
		c.Expect("ACK")
		a := invite.Expect(200).Ack()
		s.wantInCalls(viewCriteria(true, true), `"state":"answered"`)
		a.HangUp()
		c.Expect("BYE").Respond(200)
		s.wantInCalls(`{"calls":[],"total":0}`)
		s.server.Log.WantEnded(invite, "reason=caller_hung_up", "status=200", "rule=b", "target="+onward.URI,
			"guidance_provided=true", "forwarding_started=true", "early_media_after_forwarding=true")
	})
	trunkRun(t, "pages", func(s trunk) {
		var invites []*siptest.Request
		for range 5 {
			invite := s.call(s.server.URI("rbt", ""))
			invite.Expect(180)
			invites = append(invites, invite)
		}
		s.wantInCalls(`"total":5}`, `"service":"rbt"`)
		// Each page's calls end before the next page is read.
		var after uint64
		for _, want := range [][]*siptest.Request{invites[:2], invites[2:4], invites[4:]} {
			var page service.Page
			if err := json.Unmarshal([]byte(s.getCalls(fmt.Sprint("?limit=2&after=", after), http.StatusOK)), &page); err != nil || len(page.Calls) != len(want) {
				s.T.Fatalf("the page after %d is %+v (%v)", after, page, err)
			}
			for i, invite := range want {
				if got := page.Calls[i]; got.CallID != invite.ID.CallID || got.Hears != "ringback" {
					s.T.Errorf("got %+v, want call %s", got, invite.ID.CallID)
				}
				invite.Cancel().Expect(200)
				invite.Expect(487)
			}
			after = page.Next
		}
		if after != 0 {
			s.T.Errorf("the last page has next %d", after)
		}
	})
	trunkRun(t, "bad queries", func(s trunk) {
		for _, query := range []string{"limit=0", "limit=1001", "limit=x", "after=-1"} {
			name, _, _ := strings.Cut(query, "=")
			if body := s.getCalls("?"+query, http.StatusBadRequest); !strings.HasPrefix(body, `{"error":"`+name) {
				s.T.Errorf("%s gives %s", query, body)
			}
		}
	})
}
