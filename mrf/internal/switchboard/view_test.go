package switchboard_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
	"github.com/ims-mrf/mrf/mrf/internal/web"
)

func (s trunk) getCalls(query string, status int) string {
	s.T.Helper()
	res, req := httptest.NewRecorder(), httptest.NewRequestWithContext(s.T.Context(), http.MethodGet, "http://localhost/api/v1/calls"+query, nil)
	req.RemoteAddr = "127.0.0.1:1"
	web.NewServer(config.HTTP{}, web.Parts{Calls: s.server.Calls, Ready: s.server.Ready, Log: slog.New(slog.DiscardHandler)}).ServeHTTP(res, req)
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
			var page callinfo.Page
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
	trunkRun(t, "search and order", func(s trunk) {
		s.forward(config.Always)
		first := s.call(s.server.URI("rbt", ""))
		first.Expect(180)
		forwarded := s.call(trunkB)
		onward := s.hop.Expect("INVITE")
		last := s.call(s.server.URI("rbt", ""))
		last.Expect(180)
		wantIDs := func(query string, want ...uint64) {
			s.T.Helper()
			s.Sleep(0)
			var page callinfo.Page
			err := json.Unmarshal([]byte(s.getCalls(query, http.StatusOK)), &page)
			if err != nil || !slices.EqualFunc(page.Calls, want, func(v callinfo.View, id uint64) bool { return v.ID == id }) {
				s.T.Errorf("%s gives %+v (%v), want the IDs %v", query, page, err, want)
			}
		}
		wantIDs("?order=newest&limit=2", 3, 2)
		wantIDs("?order=newest&after=2", 1)
		wantIDs("?q=RBT", 1, 3)
		wantIDs("?q=311111111", 2)
		wantIDs("?q=322222222", 2)
		wantIDs("?q=nobody")
		s.decline(forwarded, onward)
		s.Sleep(0)
		for _, invite := range []*siptest.Request{last, first} {
			invite.Cancel().Expect(200)
			invite.Expect(487)
			s.Sleep(0)
		}
		wantIDs("?state=ended", 1, 3, 2)
		wantIDs("?state=ended&q=rbt&limit=1", 1)
	})
	trunkRun(t, "bad queries", func(s trunk) {
		for _, query := range []string{"limit=0", "limit=1001", "limit=x", "after=-1", "order=up", "state=early"} {
			name, _, _ := strings.Cut(query, "=")
			if body := s.getCalls("?"+query, http.StatusBadRequest); !strings.HasPrefix(body, `{"error":"`+name) {
				s.T.Errorf("%s gives %s", query, body)
			}
		}
	})
}

// wantLadder takes rungs such as "caller < 183 INVITE #1 sdp": < is sent, and # numbers the dialog.
func (s trunk) wantLadder(id uint64, want ...string) callinfo.Detail {
	s.T.Helper()
	s.Sleep(0)
	detail, _ := s.server.Calls.Find(id)
	var got []string
	for _, rung := range detail.Ladder {
		text := string(rung.Peer) + map[bool]string{true: " < ", false: " > "}[rung.Sent]
		if rung.Status != 0 {
			text += fmt.Sprint(int(rung.Status), " ")
		}
		text += string(rung.Method)
		if rung.Dialog != 0 {
			text += fmt.Sprint(" #", rung.Dialog)
		}
		if rung.Body {
			text += " sdp"
		}
		got = append(got, text)
	}
	if !slices.Equal(got, want) {
		s.T.Errorf("call %d has the ladder\n%s\nwant\n%s", id, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	return detail
}

func TestLadder(t *testing.T) {
	t.Parallel()
	trunkRun(t, "forwarded, and ended by the operator", func(s trunk) {
		s.forward(config.Always).Guidance = "hello"
		invite := s.call(trunkB, siptest.With("P-Early-Media: supported"))
		invite.Expect(183)
		s.wantInCalls(`"playing":"hello"`)
		onward := s.hop.Expect("INVITE")
		onward.Respond(180)
		invite.Expect(180)
		c := onward.Respond(200, s.hop.SDP())
		c.Expect("ACK")
		a := invite.Expect(200).Ack()
		s.Sleep(time.Second)
		if !s.server.Calls.End(1) {
			s.T.Fatal("the call is not in progress")
		}
		toA, toC := a.Expect("BYE"), c.Expect("BYE")
		toA.Respond(200)
		s.Sleep(0)
		toC.Respond(200)
		detail := s.wantLadder(1, "caller > INVITE sdp", "caller < 100 INVITE", "caller < 183 INVITE #1 sdp",
			"callee < INVITE sdp", "callee > 180 INVITE #2", "caller < 180 INVITE #1 sdp",
			"callee > 200 INVITE #2 sdp", "callee < ACK #2", "caller < 200 INVITE #3 sdp", "caller > ACK #3",
			"caller < BYE #3", "callee < BYE #2", "caller > 200 BYE #3", "callee > 200 BYE #2")
		if detail.State != callinfo.Ended || detail.Outcome != callinfo.EndedByOperator || detail.Status != 200 || s.server.Calls.End(1) {
			s.T.Errorf("the ended call is %+v", detail.View)
		}
		if l := detail.Ladder; l[0].EarlyMedia != "supported" || l[2].Phrase != "Session Progress" || l[3].MS < 900 || !strings.Contains(l[len(l)-3].Reason, "cause=16") {
			s.T.Errorf("the rungs are %+v", l)
		}
	})
	trunkRun(t, "our INVITE comes back as a new call", func(s trunk) {
		s.forward(config.Always)
		invite := s.call(trunkB)
		onward := s.hop.Expect("INVITE")
		onward.Respond(100)
		s.Sleep(0)
		back := s.hop.SendTo(s.server.Addr, sipmsg.Invite, s.server.URI("rbt", ""), s.hop.SDP(), without("Supported"),
			siptest.With("Call-ID: "+onward.Header("Call-ID"), "From: "+onward.Header("From")))
		back.Expect(180)
		s.decline(invite, onward)
		s.wantLadder(1, "caller > INVITE sdp", "caller < 100 INVITE", "callee < INVITE sdp", "callee > 100 INVITE",
			"callee > 603 INVITE #1", "callee < ACK #1", "caller < 603 INVITE #2", "caller > ACK #2")
		s.wantLadder(2, "caller > INVITE sdp", "caller < 100 INVITE", "caller < 180 INVITE #1 sdp")
		back.Cancel().Expect(200)
		back.Expect(487)
	})
	trunkRun(t, "a long call is bounded", func(s trunk) {
		s.forward(config.Always)
		invite := s.call(trunkB)
		c := s.hop.Expect("INVITE").Respond(200, s.hop.SDP())
		c.Expect("ACK")
		a := invite.Expect(200).Ack()
		for range 35 {
			options := a.Send("OPTIONS")
			c.Expect("OPTIONS").Respond(200)
			options.Expect(200)
		}
		a.HangUp(siptest.With(`Reason: SIP;text="` + strings.Repeat("x", 900) + `"`))
		c.Expect("BYE").Respond(200)
		s.Sleep(0)
		detail, _ := s.server.Calls.Find(1)
		l := detail.Ladder
		bye := slices.IndexFunc(l, func(r callinfo.Message) bool { return r.Method == "BYE" })
		if len(l) != 120 || l[0].Method != sipmsg.Invite || bye < 0 || len(l[bye].Reason) != 128 {
			s.T.Errorf("the ladder has %d rungs: %+v", len(l), l)
		}
	})
}
