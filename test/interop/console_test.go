package interop

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

// operator has a server's console open, and a phone beside it.
type operator struct {
	*rig.Browser
	t      *testing.T
	server *rig.Server
	phone  *caller.Phone
}

// openConsole fails the test if the page asks another origin, or logs anything but the expected failures.
func openConsole(t *testing.T, server *rig.Server, hash string, expected ...string) operator {
	t.Helper()
	origin := "http://" + server.HTTP.String() + "/"
	phone, err := caller.Open(t.Context(), "sip:"+server.SIP.String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(phone.Close)
	page := rig.Browse(t, origin+hash)
	t.Cleanup(func() {
		complaints, requests := page.Log()
		for _, complaint := range complaints {
			if !slices.ContainsFunc(expected, func(text string) bool { return strings.Contains(complaint, text) }) {
				t.Errorf("the page logged %s", complaint)
			}
		}
		if !slices.Contains(requests, origin+"main.js") {
			t.Errorf("the page's requests were not seen: %q", requests)
		}
		for _, url := range requests {
			if !strings.HasPrefix(strings.TrimPrefix(url, "blob:"), origin) {
				t.Errorf("the page asked for %s", url)
			}
		}
	})
	return operator{page, t, server, phone}
}

// call starts a call, and returns a function that waits for its end.
func (o operator) call(user, params string, headers ...caller.Header) func() *caller.Result {
	ctx, cancel := context.WithTimeout(o.t.Context(), 2*time.Minute)
	var result *caller.Result
	var err error
	var calling sync.WaitGroup
	calling.Go(func() {
		defer cancel()
		result, err = o.phone.Call(ctx, caller.Request{
			URI: fmt.Sprintf("sip:%s@%s%s", user, o.server.SIP, params), Headers: headers, Patience: 30 * time.Second,
		})
	})
	return func() *caller.Result {
		o.t.Helper()
		calling.Wait()
		if err != nil {
			o.t.Fatal(err)
		}
		return result
	}
}

func (o operator) hears(prompt string, hz float64) {
	o.t.Helper()
	heard := audiotest.Clip(o.call("annc", ";play="+prompt)().Audio).Segments()
	if !slices.ContainsFunc(heard, func(s audiotest.Segment) bool { return s.IsTone(hz) }) {
		o.t.Errorf("%s sounded like %v, want %v Hz", prompt, heard, hz)
	}
}

func TestConsoleChangesWhatCallersHear(t *testing.T) {
	t.Parallel()
	server := rig.Serve(t, rig.Setup{Config: "rtp: {codecs: [pcmu, pcma]}"})
	file := func(name string, content []byte) string { return testenv.WriteFile(t, t.TempDir(), name, content) }
	o := openConsole(t, server, "", "status of 422")
	o.AwaitText("#calls", "No call is in progress", "mrf call")
	o.Click("#to-prompts")
	o.AwaitText("#prompts", "No prompts of your own")

	o.Click("#subfolder")
	o.Press("sales")
	o.Choose("#files", file("closed.wav", audiotest.Sine(1000, 800*ms).WAV()))
	o.AwaitText("#notices", "Added sales/closed")
	o.AwaitText("#prompts tbody", "sales/closed", "0.8 s", "−12.0", "PCMU")
	o.hears("sales/closed", 1000)

	o.Drop(file("closed.wav", audiotest.Sine(700, 1200*ms).WAV()))
	o.AwaitText("#notices", "Replaced sales/closed")
	o.hears("sales/closed", 700)

	o.Choose("#files", file("closed.wav", []byte("not audio")))
	o.AwaitText("#notices", "Could not upload sales/closed.wav", "audio")
	o.Click("#notices button")
	o.AwaitText("#prompts tbody", "sales/closed", "1.2 s")

	testenv.WriteFile(t, server.PromptDir, "broken.wav", []byte("not audio"))
	o.AwaitText("#refused tbody", "broken.wav", "audio")
	o.Click(`[aria-label="Delete sales/closed"]`)
	o.AwaitText("#confirm", "Delete sales/closed?")
	o.Click("#confirm-yes")
	o.AwaitText("#prompts", "No prompts of your own")
	if _, err := os.Stat(filepath.Join(server.PromptDir, "sales", "closed.wav")); !os.IsNotExist(err) {
		t.Errorf("the deleted file is still there: %v", err)
	}

	testenv.WriteFile(t, server.PromptDir, "long.wav", audiotest.Sine(500, 30*time.Second).WAV())
	o.Click(`[aria-label="Play long"]`)
	o.Await(`.wave .played[d*="M1.5"]`) // the second bar
	o.Press(" ")
	o.Await(`.play [aria-pressed="false"]`)

	o.Click("#to-calls")
	o.Click("#to-ended")
	o.AwaitText("#calls tbody", "annc", "200 completed", "annc", "200 completed")
	o.Click(`[aria-label="Call 1"]`)
	o.AwaitText("#ladder", "caller to mrf: INVITE", "mrf to caller: 200 OK", "ACK", "mrf to caller: BYE")
}

func TestConsoleFollowsAForwardedCallByKeyboard(t *testing.T) {
	t.Parallel()
	callee, err := caller.Listen(caller.Answering{Ring: time.Hour})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(callee.Close)
	o := openConsole(t, rig.Serve(t, rig.Setup{
		Prompts: map[string]audiotest.Clip{"transfer": audiotest.Sine(noticeHz, 200*ms)},
		Config: fmt.Sprintf("sip: {next_hop: 'sip:%s'}\nrules: [{match: {called: '+81311111111'}, forward: {to: '+81333333333'}}]",
			callee.Addr()),
	}), "")
	const markup = "<b>x</b><img/src=x>"
	forwarded := o.call("+81311111111", "",
		caller.Header{Name: "From", Value: "<sip:%3Cb%3Ex%3C%2Fb%3E%3Cimg%2Fsrc=x%3E@example.net>"},
		caller.Header{Name: "P-Early-Media", Value: "supported, " + markup})
	o.AwaitText("#calls tbody", "+81311111111 → +81333333333", "forward", "early", "PCMU", "ringback")
	o.AwaitText("#calls tbody .flag.on", "G F E")

	// A new row above it takes neither the focus nor the selection from a row.
	o.Press("/", kb.ArrowDown)
	o.Eval(`getSelection().selectAllChildren(document.querySelector("td.service"))`)
	o.call("rbt", "")
	o.AwaitText("#calls tbody", "rbt", "forward")
	if got := o.Eval(`[document.activeElement.ariaLabel, getSelection()]`); got != "Call 1,forward" {
		t.Errorf("after a refresh the focus and the selection are %q", got)
	}

	o.Press(kb.Enter)
	o.AwaitText("#ladder", "caller to mrf: INVITE", markup, "183 Session Progress",
		"mrf to callee: INVITE", "callee to mrf: 180 Ringing", "mrf to caller: 180 Ringing")
	o.AwaitText("#facts", "From", markup)
	if made := o.Eval(`document.querySelectorAll("main img, td b, dd b, small b").length`); made != "0" {
		t.Errorf("the caller's text made %s elements", made)
	}

	o.Press(kb.Tab, kb.Enter)
	o.AwaitText("#confirm", "End call 1?")
	o.Press(kb.Tab, kb.Enter)
	if result := forwarded(); result.Status != 480 {
		t.Errorf("the caller got %d, want 480", result.Status)
	}
	o.AwaitText("#call", "ended", "480 operator", "mrf to callee: CANCEL")
	o.Press(kb.Escape)
	o.Await("#call[hidden]")

	o.Press("/", "nobody")
	o.AwaitText("#calls", "No call matches")
	o.Eval(`location.hash = "ended/1"`)
	o.AwaitText("#call", "Call 1", "mrf to caller: 480")
}

func TestConsoleAsksForTheTokenPagesAndSeesTheServerGo(t *testing.T) {
	t.Parallel()
	const token = "0123456789abcdef"
	server := rig.Serve(t, rig.Setup{Streams: 64, Config: "http: {token: " + token + "}\ncalls: {drain_timeout: 5m, max_lateness: 1m}"})
	o := openConsole(t, server, "#ended", "status of 401", "net::ERR_")
	o.AwaitText("#sign-in", "needs its token")
	o.Press("wrong", kb.Enter)
	o.AwaitText("#sign-in", "does not accept")
	o.Press(token, kb.Enter)
	o.AwaitText("#calls", "No call has ended")

	for range 52 {
		o.call("rbt", "")
	}
	o.Click("#to-live")
	o.AwaitText("#calls .pager", "50 of 52")
	o.Click("#calls .pager button:last-child")
	o.AwaitText("#calls .pager", "Page 2 · 2 of 52")

	server.Signal(syscall.SIGTERM)
	o.AwaitText("#health, #banner", "Draining", "in progress: 52")
	server.Stop()
	o.AwaitText("#health, #banner", "Unreachable", "cannot be reached")
}
