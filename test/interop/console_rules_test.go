package interop

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/ims-mrf/mrf/test/internal/rig"
)

const (
	// quake is a name that a URL and a page must both escape.
	quake       = "quake/<img src=x>?#"
	quakeSwitch = `[aria-label="Rule ` + quake + `"]`
	quakeRules  = `rules:
  - {name: "` + quake + `", enabled: false, match: {called: "+8122*"}, reject: {status: 480}}
  - {name: police, match: {called: "110"}, emergency: {answering_point: "+81311110110", domain: 127.0.0.1}}
`
)

// wantStatus calls a number that both quake and area-00 match.
func (o operator) wantStatus(status int) {
	o.t.Helper()
	const number = "+81220011111"
	if got := o.call(number, "")().Status; got != status {
		o.t.Errorf("a call to %s got %d, want %d", number, got, status)
	}
}

func TestConsoleSwitchesRules(t *testing.T) {
	t.Parallel()
	rules := []byte(quakeRules)
	for n := range 50 {
		rules = fmt.Appendf(rules, "  - {name: area-%02d, match: {called: '+8122%02d*'}, reject: {status: 486}}\n", n, n)
	}
	o := openConsole(t, serveWithStore(t, string(rules)), "#rules")
	const first, share = "#rules tbody tr:first-child", "#rules tbody tr:first-child input"
	o.AwaitText(first, quake, "reject", "+8122*", "0", "the file")
	o.Await(`[aria-label="Rule police"][aria-disabled="true"]`)
	o.wantStatus(486)

	o.Press("/", kb.ArrowDown, " ")
	o.AwaitText("#confirm", "Switch "+quake+" on?", "all the calls")
	o.Press(kb.Enter) // Cancel has the focus
	o.wantFocus(quakeSwitch + `[aria-checked="false"]`)
	o.Press(" ", kb.Tab, kb.Enter)
	o.wantFocus(quakeSwitch + `[aria-checked="true"]`)
	o.wantStatus(480)
	o.AwaitText(first+" :is(.count, .origin)", "1", "a switch")
	o.wantNoMarkup()

	// Neither a new count nor another operator's change takes the focus, or what was typed.
	o.Type(share, "1")
	o.Press(kb.ArrowDown)
	o.wantStatus(480)
	o.server.Send(http.MethodPut, "/api/v1/rules/"+url.PathEscape(quake)+"/switch", `{"enabled": true, "percent": 70}`)
	o.Await(share + `[value="70"]`)
	o.AwaitText(first+" .count", "2")
	if got := o.Eval("document.activeElement.value"); got != "0" {
		t.Errorf("after a refresh the share that is being typed is %q, want 0", got)
	}
	o.wantToFitAPhone()
	o.Press(kb.Enter)
	o.AwaitText("#confirm", "Set the share of "+quake+" to 0%?")
	o.Press(kb.Tab, kb.Enter)
	o.wantFocus(share + `[value="0"]`)
	o.wantStatus(486)

	o.Press(kb.Tab, kb.Enter)
	o.AwaitText("#confirm", "Put "+quake+" back to the file's setting?")
	o.Press(kb.Tab, kb.Enter)
	o.wantFocus(quakeSwitch + `[aria-checked="false"]`)
	o.Await(share + `[value="100"]`)
	if got := o.Eval(fmt.Sprintf("document.querySelector(%q).value", share)); got != "100" {
		t.Errorf("the file's share shows as %q, want 100", got)
	}

	o.Click("#to-switched")
	o.AwaitText("#rules", "Every rule is as the file says")
	o.Click("#to-all-rules")
	o.AwaitText("#rules .pager", "50 of 52")
	o.Click("#rules .pager button:last-child")
	o.AwaitText("#rules", "Page 2 · 2 of 52", "area-48", "area-49")
	o.Press("/", "area-07")
	o.AwaitText(first, "area-07")
}

func TestConsoleSaysWhenThereIsNoStore(t *testing.T) {
	t.Parallel()
	o := openConsole(t, rig.Serve(t, rig.Setup{Config: "country: jp\n" + quakeRules}), "#subscribers")
	o.AwaitText("#subscribers-view", "nowhere to keep subscribers", "state.dir", "state.database")
	o.Click("#to-rules")
	o.AwaitText("#rules-view", "nowhere to keep switches", "state.dir", quake)
	o.Await(quakeSwitch + `[aria-disabled="true"]`)
}

// A folder that is moved away is an outage too, and cheaper than a database server.
func TestConsoleSaysWhenTheDatabaseIsDown(t *testing.T) {
	t.Parallel()
	state := t.TempDir()
	server := rig.Serve(t, rig.Setup{Config: fmt.Sprintf("country: jp\nstate: {dir: %q}", state)})
	move := func(from, to string, up float64) {
		if err := os.Rename(filepath.Join(state, from), filepath.Join(state, to)); err != nil {
			t.Fatal(err)
		}
		server.AwaitMetric("mrf_store_up", up)
	}
	server.Send(http.MethodPut, subscriberPath, `{"locale": "ja"}`)
	move("store", "aside", 0)
	o := openConsole(t, server, "#subscribers", "status of 503")
	o.AwaitText("#banner", "The database is down")
	if got := o.Text("#subscribers .pager button"); got != "" {
		t.Errorf("with no list, the page offers %s", got)
	}
	move("aside", "store", 1)
	o.AwaitText("#health", "Serving") // and the banner has gone, which moves the rows
	o.Click(`[aria-label="Edit +819011110001"]`)
	o.Await("#editor[open]")

	move("store", "aside", 0)
	o.Type("[name=locale]", "en"+kb.Enter)
	o.AwaitText("#editor-error", "Could not save")
	o.AwaitText("#banner, #subscribers", "The database is down", "+819011110001")
	move("aside", "store", 1)
	o.Click("#editor-save")
	o.Await("#editor:not([open])")
	o.wantProfile(`{"locale":"en"}`)
}
