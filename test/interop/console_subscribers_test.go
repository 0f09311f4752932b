package interop

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

const (
	subscriberPath = "/api/v1/subscribers/+819011110001"
	// fullProfile has every field that a profile can have.
	fullProfile = `{"locale": "ja", "ringback": [
		{"callers": ["+819012345678", "+813*", "anonymous"], "schedule": "office", "play": ["songs/b", "songs/a"], "order": "turn"},
		{"play": ["songs/a", "http://127.0.0.1:1/<img/src=x>.wav"], "order": "random"}], "forward": [
		{"when": ["unreachable", "no-answer"], "to": "+81333333333", "no_answer_seconds": 12, "callers": ["+8190*"], "schedule": "office"},
		{"when": ["busy"], "to": "sip:voicemail@192.0.2.20", "no_answer_seconds": 7}]}`
)

// serveWithStore starts a server that keeps subscribers and switches in SQLite.
func serveWithStore(t *testing.T, moreConfig string) *rig.Server {
	t.Helper()
	return rig.Serve(t, rig.Setup{
		Config: fmt.Sprintf("country: jp\nstate: {dir: %q}\nrtp: {codecs: [PCMU]}\n%s\n", t.TempDir(), moreConfig) +
			"schedules: {office: {zone: Asia/Tokyo, open: ['mon-fri 09:00-17:30']}}",
		Prompts: map[string]audiotest.Clip{
			"songs/a": audiotest.Sine(musicHz, 30*time.Second), "songs/b": audiotest.Sine(musicHz, musicLength), "notice": audiotest.Sine(noticeHz, 500*ms),
		},
	})
}

func (o operator) wantProfile(want string) {
	o.t.Helper()
	if got := strings.TrimSpace(o.server.Page(subscriberPath)); got != strings.TrimSpace(want) {
		o.t.Errorf("the profile is %s, want %s", got, want)
	}
}

// wantFocus takes a selector.
func (o operator) wantFocus(selector string) {
	o.t.Helper()
	o.Await(":is(" + selector + "):focus")
}

// wantToFitAPhone leaves the page that narrow.
func (o operator) wantToFitAPhone() {
	o.t.Helper()
	o.Resize(390, 800)
	const tooWide = `[...document.querySelectorAll("html, dialog, #editor-fields")].filter(e => e.scrollWidth > e.clientWidth).map(e => e.id || e.tagName)`
	if got := o.Eval(tooWide); got != "" {
		o.t.Errorf("on a phone, %s must be scrolled sideways", got)
	}
}

func (o operator) wantNoMarkup() {
	o.t.Helper()
	if made := o.Eval(`document.querySelectorAll("main img, dialog img, #notices img").length`); made != "0" {
		o.t.Errorf("outside text made %s elements", made)
	}
}

func TestConsoleEditsSubscribers(t *testing.T) {
	t.Parallel()
	o := openConsole(t, serveWithStore(t, ""), "#subscribers", "status of 400", "status of 404", "status of 422")
	o.AwaitText("#subscribers", "No subscribers yet")

	// Adding, by keyboard alone.
	o.Press("/", kb.Tab, kb.Enter)
	o.wantFocus("[name=number]")
	o.Press("9011110001", kb.Tab, kb.Enter, "songs/")
	o.Await(`#prompt-names [value="songs/a"]:first-child`)
	o.Press("a", kb.Tab, " ")
	o.Await(`.tune [aria-pressed="true"]`)
	o.Press(kb.Tab, kb.Tab, kb.Enter, "songs/later", kb.Tab, kb.Enter)
	o.AwaitText("#field-problem", "Could not play it", "songs/later")
	o.Press(kb.Tab, kb.Tab, kb.Tab, kb.Tab, kb.Tab, "A", kb.Tab, "090-1234-5678, 03-1111-2222", kb.Tab, "o")
	o.Press(kb.Tab, kb.Tab, kb.Tab, kb.Enter, " ", kb.Tab, " ", kb.Tab, kb.Tab, kb.Tab, "8.13E+10", kb.Enter)
	o.wantFocus("[name=number][aria-invalid]")
	o.AwaitText("#field-problem", "leading 0")
	o.Type("[name=number]", "090-1111-0001"+kb.Enter)
	o.wantFocus("[name=to][aria-invalid]")
	o.AwaitText("#field-problem", "8.13E+10")
	o.Type("[name=to]", "03-3333-3333"+kb.Enter)
	o.AwaitText("#notices .caution", "+819011110001", "songs/later") // which stays, unlike the news
	o.AwaitText("#subscribers tbody", "+819011110001", "songs/a, songs/later at random, for 2 callers, during office", "Busy → +81333333333")
	o.wantProfile(`{"ringback":[{"callers":["+819012345678","+81311112222"],"schedule":"office","play":["songs/a","songs/later"],"order":"random"}],` +
		`"forward":[{"when":["busy"],"to":"+81333333333"}]}`)
	o.Eval(`document.querySelector("#notices button").focus()`) // it moves when the news goes, so a click could miss
	o.Press(kb.Enter)
	o.Await("#notices:not(:has(.caution))")

	// The form opens with what the server has now, and saving it drops nothing.
	o.server.Send(http.MethodPut, subscriberPath, fullProfile)
	stored := o.server.Page(subscriberPath)
	o.Click(`[aria-label="Edit +819011110001"]`)
	o.Await("#editor[open]")
	o.wantToFitAPhone()
	o.Type("[name=locale]", "en"+kb.Enter)
	o.AwaitText("#subscribers tbody .language", "en")
	o.AwaitText("#subscribers tbody", "<img/src=x>")
	stored = strings.Replace(stored, `"ja"`, `"en"`, 1)
	o.wantProfile(stored)
	o.wantNoMarkup()
	o.wantToFitAPhone()
	o.Resize(1280, 800)

	// Add does not overwrite, whatever the spelling, and Escape does not lose typing.
	o.Click("#add-subscriber")
	o.wantFocus("[name=number]")
	o.Press("+81 90 1111 0001", kb.Enter)
	o.AwaitText("#confirm", "+81 90 1111 0001 is already a subscriber")
	o.Press(kb.Enter)
	o.wantFocus("[name=number]")
	o.Press(kb.Escape)
	o.AwaitText("#confirm", "Discard your changes?")
	o.Press(kb.Tab, kb.Enter)
	o.Await("#editor:not([open])")
	o.wantProfile(stored)

	// Nor does Edit undo a change that came in meanwhile, unless it is told to.
	o.Click(`[aria-label="Edit +819011110001"]`)
	o.Click(`li:nth-child(2) > * > [aria-label="Move up ringback"]`)
	o.wantFocus(`li:first-child > * > [aria-label="Move up ringback"]`)
	o.server.Send(http.MethodPut, subscriberPath, `{"locale": "ja"}`)
	o.Click("#editor-save")
	o.AwaitText("#confirm", "+819011110001 was changed while this form was open")
	o.Click("#confirm-yes")
	o.AwaitText("#subscribers tbody", "at random", "in turn")

	o.Type("#subscribers [type=search]", "090-112")
	o.AwaitText("#subscribers", "No subscriber matches")
	o.Press(kb.Backspace)
	o.AwaitText("#subscribers tbody", "+819011110001")
	o.Click(`[aria-label="Delete +819011110001"]`)
	o.AwaitText("#confirm", "Delete +819011110001?")
	o.Click("#confirm-yes")
	o.AwaitText("#subscribers", "No subscriber matches")
}

func TestConsoleImportsAndExportsWithAToken(t *testing.T) {
	t.Parallel()
	const token = "0123456789abcdef"
	o := openConsole(t, serveWithStore(t, "http: {token: "+token+"}"), "#subscribers", "status of 401", "status of 422")
	choose := func(content string) {
		o.Choose("#csv", testenv.WriteFile(t, t.TempDir(), "people.csv", []byte(content)))
	}
	o.AwaitText("#sign-in", "needs its token")
	o.Press(token, kb.Enter)
	o.AwaitText("#subscribers", "No subscribers yet")

	choose("number,ringback,forward_busy\n090-1111-0001,songs/a,\n8.19E+11,songs/a,\n090-1111-0003,songs/a,<img/src=x>\n")
	o.AwaitText("#import", "people.csv", "Nothing was imported", "2 problems", "3 number 8.19E+11", "4 forward_busy <img/src=x>")
	o.Await("#import-apply[hidden]")
	o.wantNoMarkup()
	o.wantToFitAPhone()

	file := []byte("Number;Ringback\n090-1111-0000;songs/later\n")
	for n := 1; n < 60; n++ {
		file = fmt.Appendf(file, "090-1111-%04d;songs/a\n", n)
	}
	choose(string(file))
	o.AwaitText("#import", "Dry run of 60 rows: 60 to add", "songs/later")
	o.wantFocus("#import-title")
	o.Press(kb.Tab, kb.Enter)
	o.AwaitText("#import", "Imported 60 rows: 60 added")
	o.AwaitText("#subscribers .pager", "50 of 60")
	o.Click("#subscribers .pager button:last-child")
	o.AwaitText("#subscribers", "Page 2 · 10 of 60", "+819011110050", "+819011110059")

	choose(string(o.Download("#export-csv", "subscribers.csv")))
	o.AwaitText("#import", "Dry run of 60 rows: 0 to add, 0 to change, 60 unchanged")
}
