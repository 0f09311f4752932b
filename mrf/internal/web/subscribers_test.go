package web

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
	"github.com/ims-mrf/mrf/mrf/internal/web/subscriberapi"
)

const subscribersPath = "/api/v1/subscribers"

func subscriberRoutes(how setUp, parts Parts) []httpapi.Route {
	cfg := config.Default()
	cfg.Country, cfg.Schedules = "jp", map[string]config.Schedule{"day": {Open: []string{"08:00-20:00"}}}
	return subscriberapi.Routes(subscriberapi.Parts{
		Store: how.store, Config: func() *config.Config { return cfg }, Prompts: parts.Prompts, Log: parts.Log,
		Changed: func(subscriber.Number, *subscriber.Profile) {},
	})
}

func emptyStore(t *testing.T) *store.Store {
	t.Helper()
	opened, err := store.Open(config.State{Dir: t.TempDir()}, slog.New(slog.DiscardHandler))
	must(t, err)
	t.Cleanup(opened.Close)
	return opened
}

// says sends a request such as "PUT /1001" to the subscribers, and wants each of the parts in the reply.
func (n *node) says(code int, line, body string, parts ...string) {
	n.tb.Helper()
	line = strings.Replace(line, " ", " "+subscribersPath, 1)
	reply := string(n.want(code, line, []byte(body), "Content-Type: application/x-www-form-urlencoded")) // as curl sends it
	for _, part := range parts {
		if !strings.Contains(reply, part) {
			n.tb.Errorf("%s with %.200q gives %s, want %s", line, body, reply, part)
		}
	}
}

func testSubscribers(t *testing.T, c *contract) {
	n := startNode(t, c, setUp{store: emptyStore(t)})
	const stored = `{"ringback":[{"play":["songs/a","transfer"]}],"forward":[{"when":["busy"],"to":"+81333333333"}]}`
	n.says(404, "GET /0311112222", "", "+81311112222 has no profile")
	n.says(201, "PUT /03-1111-2222", `{"ringback":[{"play":["none"]}]}`, `"warnings":[]`)
	n.says(200, "PUT /+81311112222", strings.Replace(stored, "+813", "03-", 1), `{"number":"+81311112222","profile":`+stored, `"warnings":["the tune \"songs/a\" cannot`)

	n.says(400, "PUT /0311112222", `{"locale":`, "not JSON")
	n.says(400, "PUT /0311112222", ``, "not JSON")
	n.says(422, "PUT /0311112222", `{"forward":[{"when":["busy"],"to":"8.13E+10"}]}`, `"field":"forward[0].to"`)
	n.says(400, "PATCH /0311112222", `{"ringback":["a"]}`, "object of strings")
	n.says(422, "PATCH /0311112222", `{"locale":"en","forward_bussy":"1001"}`, `"field":"forward_bussy"`)
	n.says(422, "PATCH /0311112222", `{"locale":"en","forward_busy":"home"}`, `"field":"forward_busy"`)
	n.says(400, "PATCH /0311112222", "{\"ringback\":\"caf\xE9\"}", "in UTF-8")
	for _, method := range []string{"PUT", "PATCH", "DELETE"} {
		n.says(400, method+" /0311112222?dry_run=true", `{"locale":"en"}`, "this request takes none")
	}
	for _, spelling := range []string{"%2B81311112222", "81311112222", "%2081311112222", "tel:+81-3-1111-2222", "03%201111%202222", "０３１１１１２２２２"} {
		n.says(200, "GET /"+spelling, "", stored)
	}
	for _, method := range []string{"GET", "PUT", "PATCH", "DELETE"} {
		n.says(400, method+" /311112222", "{}", "leading 0", `"field":"number"`)
	}

	n.says(200, "PATCH /0311112222", `{"ringback":"","forward_no_answer":"03-3333-3333"}`, `"profile":{"forward":[{"when":["busy","no-answer"],"to":"+81333333333"}]}`)
	n.says(200, "PUT /0311112222", `{"ringback":[{"schedule":"!day","play":["a"]}]}`, `"schedule":"!day"`)
	n.says(422, "PUT /0311112222", `{"ringback":[{"schedule":"!night","play":["a"]}]}`, `"field":"ringback[0].schedule"`)
	n.says(201, "PATCH /1001", "\uFEFF"+`{"ringback":"a | b"}`, `"profile":{"ringback":[{"play":["a","b"]}]}`)
	n.says(204, "DELETE /0311112222", "")
	n.says(404, "DELETE /0311112222", "")
}

func testSubscriberPages(t *testing.T, c *contract) {
	n := startNode(t, c, setUp{store: emptyStore(t)})
	n.says(200, "GET ", "", `{"subscribers":[],"total":0}`)
	n.says(200, "POST ", "number,locale\n0311110001,\n0311110002,\n09012345678,\n+442079460000,\n8101,\n4401,\n")
	n.says(400, "GET ?limit=0", "")
	for query, want := range map[string]string{
		"limit=2":                       "6 +81311110001: +442079460000 +81311110001",
		"limit=2&after=+81311110001":    "6 +819012345678: +81311110002 +819012345678",
		"limit=2&after=090-1234-5678":   "6 : 4401 8101",
		"q=03-1":                        "2 : +81311110001 +81311110002",
		"q=+8190":                       "1 : +819012345678",
		"q=%2B81+90":                    "1 : +819012345678",
		"q=01044":                       "1 : +442079460000",
		"q=44":                          "2 : +442079460000 4401",
		"q=81&limit=3":                  "4 +819012345678: +81311110001 +81311110002 +819012345678",
		"q=81&limit=3&after=0311110002": "4 : +819012345678 8101",
		"q=09012345678":                 "1 : +819012345678",
		"q=alice%00":                    "0 :",
	} {
		page := get[struct {
			Subscribers []store.Subscriber
			Total       int
			Next        string
		}](n, subscribersPath+"?"+query)
		words := []string{fmt.Sprint(page.Total, " ", page.Next, ":")}
		for _, s := range page.Subscribers {
			words = append(words, string(s.Number))
		}
		if got := strings.Join(words, " "); got != want {
			t.Errorf("%s gives %q, want %q", query, got, want)
		}
	}
}

func testSubscriberFiles(t *testing.T, c *contract) {
	n := startNode(t, c, setUp{store: emptyStore(t)})
	n.says(201, "PUT /1001", `{"locale":"ja","ringback":[{"play":["transfer"],"order":"random"}],"forward":[{"when":["busy"],"to":"1009"}]}`)
	n.says(201, "PUT /1002", `{"locale":"en"}`)
	const file = "Number;Forward busy;Locale\r\n1001;;ja\r\n1002;;en\r\n03-1111-2222;090-1234-5678;\r\n"
	const counts = `"rows":3,"added":1,"changed":1,"unchanged":1,"problems":[],"problem_count":0,"warnings":[]`
	n.says(200, "POST ?dry_run=true", file, `"dry_run":true,`+counts)
	for _, query := range []string{"dry_run", "dry_run=1", "dry_run=True"} {
		n.says(200, "POST ?"+query, file, `"dry_run":true,`+counts)
	}
	n.says(400, "POST ?dryrun=true", file, "no parameter")
	n.says(400, "POST ?dry_run=perhaps", file, "true or false")
	n.says(400, "POST ?dry_run=true;encoding=utf-8", file, "cannot be read")
	n.says(400, "POST ?dry_run=false&dry_run=true", file, "more than once")
	n.says(400, "POST ?encoding=klingon", file, "shift_jis")
	n.says(422, "POST ", strings.ReplaceAll(file, "\r\n", ""), "nothing was imported")

	var long strings.Builder
	for i := range 2500 {
		fmt.Fprintf(&long, "0901111%04d;;\n", i)
	}
	n.says(422, "POST ", file+long.String()+"8.13E+10;;\n", `"added":0`, `"problems":[{"row":2505,"column":"number","value":"8.13E+10"`)
	n.says(200, "POST ", file, `"dry_run":false,`+counts)

	const exported = "\uFEFFnumber,ringback,forward_always,forward_busy,forward_no_answer,forward_unreachable,locale\r\n" +
		"'+81311112222,,,'+819012345678,,,\r\n" + `'1001,"[{""play"":[""transfer""],""order"":""random""}]",,,,,ja` + "\r\n'1002,,,,,,en\r\n"
	for accept, isExport := range map[string]bool{
		"text/csv": true, "Text/CSV; charset=utf-8, */*": true, "application/json;q=0.5, text/csv": true,
		"*/*": false, "application/json, text/csv;q=0.1": false, "text/csv;q=0": false,
	} {
		if got := string(n.want(200, "GET "+subscribersPath, nil, "Accept: "+accept)); (got == exported) != isExport {
			t.Errorf("Accept: %s gives %q", accept, got)
		}
	}
	n.says(200, "GET ?format=csv", "", exported)
	n.says(200, "GET ?format=csv&q=1002", "", "locale\r\n'1002,,,,,,en\r\n")
	n.says(200, "POST ", exported, `"unchanged":3`)
	n.says(200, "POST ?encoding=windows-1252", "number,ringback\n1003,caf\xE9\n", `row 2: the tune \"café\" cannot be played`)
	for charset, sakura := range map[string]string{"euc-jp": "\xBA\xF9", "iso-8859-1": "桜", "latin1": "\x8D\xF7"} { // the last two are wrong
		reply := n.want(200, "POST "+subscribersPath, []byte("number,ringback\n1003,"+sakura+"\n"), "Content-Type: text/csv; charset="+charset)
		if !bytes.Contains(reply, []byte("桜")) {
			t.Errorf("charset=%s gives %s", charset, reply)
		}
	}

	// A row that is too much only together with the stored profile is found while writing, after the others.
	many := strings.Repeat(`{"when":["busy"],"to":"1009"},`, 32)
	n.says(200, "PUT /1002", `{"forward":[`+strings.TrimSuffix(many, ",")+`]}`)
	for _, line := range []string{"POST ", "POST ?dry_run=true"} {
		n.says(422, line, "number;forward_always;locale\n"+long.String()+"1002;1008;\n", "row 2502: forward: got 33 entries")
	}
	n.says(200, "GET ", "", `"total":4`)
}

func testSubscribersWithoutAStore(t *testing.T, c *contract) {
	closed := emptyStore(t)
	closed.Close()
	none, down := startNode(t, c, setUp{}), startNode(t, c, setUp{store: closed})
	for line, body := range map[string]string{
		"GET ": "", "GET ?format=csv": "", "POST ": "number,locale\n1001,ja\n", "GET /1001": "", "PUT /1001": "{}", "PATCH /1001": `{"locale":""}`, "DELETE /1001": "",
	} {
		none.says(409, line, body, "state.dir", "state.database")
		down.says(503, line, body, "unavailable")
	}
}

// handle gives the handler a request with any body, and no connection.
func (n *node) handle(line string, body io.Reader, w http.ResponseWriter) *http.Request {
	req := n.request(strings.Replace(line, " ", " "+subscribersPath, 1), nil)
	req.Body, req.ContentLength, req.RemoteAddr = io.NopCloser(body), -1, "127.0.0.1:4000"
	n.ServeHTTP(w, req)
	return req
}

// stalledClient takes no part of a reply until it is let go.
type stalledClient struct {
	http.ResponseWriter
	began *sync.WaitGroup
	letGo chan struct{}
}

func (c stalledClient) Write([]byte) (int, error) {
	c.began.Done()
	<-c.letGo
	return 0, io.ErrClosedPipe
}

func testSubscriberLimits(t *testing.T, c *contract) {
	n := startNode(t, c, setUp{store: emptyStore(t)})
	const rows = "number,locale\n1001,ja\n"
	for _, line := range []string{"PUT /1001", "PATCH /1001", "POST "} {
		recorder := httptest.NewRecorder()
		req := n.handle(line, io.MultiReader(strings.NewReader(rows), iotest.ErrReader(os.ErrDeadlineExceeded)), recorder)
		res := recorder.Result()
		res.Request = req
		n.check(408, res)
		res.Body.Close()
	}
	n.says(413, "PUT /1001", strings.Repeat(" ", subscriber.MaxJSON+1))
	n.says(413, "PATCH /1001", strings.Repeat(" ", subscriber.MaxJSON+1))

	const head = "POST " + subscribersPath + " HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" + rows
	huge := n.dial()
	fmt.Fprintf(huge, head, 1<<30+1)
	res, err := http.ReadResponse(bufio.NewReader(huge), n.request("POST "+subscribersPath, nil))
	must(t, err)
	defer res.Body.Close()
	n.check(413, res)

	// A slow upload keeps out another import, but no change. Cut after a whole row, it leaves nothing.
	progressIs := func(want string) {
		wait.Until(t, want, func() bool { return bytes.Contains(n.want(200, "GET /api/v1/import", nil), []byte(want)) })
	}
	slow := n.dial()
	fmt.Fprintf(slow, head, 1000)
	progressIs(`{"state":"receiving","rows":0,"total_rows":0,"bytes":22,"total_bytes":1000}`)
	n.says(429, "POST ", rows)
	n.says(201, "PUT /1002", "{}")
	slow.Close()
	progressIs("idle")
	n.says(404, "GET /1001", "")

	var began, exports sync.WaitGroup
	letGo := make(chan struct{})
	for range 2 {
		began.Add(1)
		exports.Go(func() { n.handle("GET ?format=csv", http.NoBody, stalledClient{httptest.NewRecorder(), &began, letGo}) })
	}
	began.Wait()
	n.says(429, "GET ?format=csv", "")
	close(letGo)
	exports.Wait()
}
