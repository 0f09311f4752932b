package rig

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// Browser is headless Chromium with one tab. Elements are named by CSS selectors.
type Browser struct {
	tb  testing.TB
	tab context.Context

	mu         sync.Mutex
	complaints []string
	requests   []string
}

// unusedFeatures begins with chromedp's own list. The rest draw Chromium's toolbar, or keep a spare
// process, and take half the work of its start.
const unusedFeatures = "Translate,BlinkGenPropertyTrees," +
	"WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,WebUIReloadButton,PreloadTopChromeWebUI,SpareRendererForSitePerProcess"

// Browse opens a page.
func Browse(tb testing.TB, url string) *Browser {
	tb.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(tb, "chromium")), chromedp.WindowSize(1440, 900), chromedp.DisableGPU,
		chromedp.StartTimeout(2*patience), chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-features", unusedFeatures),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE "+IPv4.String()),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0)) // root cannot start it otherwise
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	tab, closeTab := chromedp.NewContext(allocator)
	var listening sync.WaitGroup
	tb.Cleanup(func() {
		closeTab()
		stop()
		listening.Wait()
	})
	if err := chromedp.Do(tab); err != nil {
		tb.Fatal(err)
	}

	b := &Browser{tb: tb, tab: tab}
	messages, requests := chromedp.Console(tab), chromedp.Events(tab, network.RequestWillBeSent)
	listening.Go(func() {
		for message, err := range messages {
			if err == nil && message.Type != "debug" {
				b.note(&b.complaints, message.Text)
			}
		}
	})
	listening.Go(func() {
		for event, err := range requests {
			if err == nil {
				b.note(&b.requests, event.Request.URL)
			}
		}
	})
	b.do(chromedp.Navigate(url))
	return b
}

func (b *Browser) note(list *[]string, entry string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	*list = append(*list, entry)
}

// Log returns the errors and warnings that the page has logged, and the URLs that it has asked for.
func (b *Browser) Log() (complaints, requests []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.complaints, b.requests
}

func run[T any](b *Browser, action chromedp.Action[T]) T {
	b.tb.Helper()
	ctx, cancel := context.WithTimeout(b.tab, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.tb.Fatal(err)
	}
	return result
}

func (b *Browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.tb.Helper()
	run(b, chromedp.Steps(steps...))
}

func command[P any](cmd cdp.Command[P, cdp.Empty], params P) chromedp.Action[chromedp.Void] {
	return chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, cmd, params)
		return err
	})
}

// Eval returns the value of a JavaScript expression, as text.
func (b *Browser) Eval(expression string) string {
	b.tb.Helper()
	return run(b, chromedp.Evaluate[string]("String("+expression+")"))
}

// Text returns what the visible elements that match say, with single spaces between the words.
func (b *Browser) Text(selector string) string {
	b.tb.Helper()
	const script = `[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.innerText).join(" ")`
	return strings.Join(strings.Fields(b.Eval(fmt.Sprintf(script, selector))), " ")
}

// AwaitText waits until the Text of selector has all the parts, in their order.
func (b *Browser) AwaitText(selector string, parts ...string) {
	b.tb.Helper()
	found := false
	var text string
	defer func() {
		if !found {
			complaints, _ := b.Log()
			b.tb.Logf("%s says %q; the page logged %q", selector, text, complaints)
		}
	}()
	b.until(fmt.Sprintf("%q in %s", parts, selector), func() bool {
		text = b.Text(selector)
		rest := text
		for _, part := range parts {
			if _, rest, found = strings.Cut(rest, part); !found {
				break
			}
		}
		return found
	})
}

// Await waits until an element matches.
func (b *Browser) Await(selector string) {
	b.tb.Helper()
	b.until(selector, func() bool { return b.Eval(fmt.Sprintf("document.querySelector(%q) !== null", selector)) == "true" })
}

// until asks less often than wait.Until, as each question is work for three processes.
func (b *Browser) until(what string, holds func() bool) {
	b.tb.Helper()
	if !wait.Poll(40*time.Millisecond, wait.Patience, holds) {
		b.tb.Fatalf("waited %v in vain: %s", wait.Patience, what)
	}
}

// Click waits for an element, and clicks it with the mouse.
func (b *Browser) Click(selector string) {
	b.tb.Helper()
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

// Press sends keys to whatever has the focus. Package kb of chromedp names those that are not letters.
func (b *Browser) Press(keys ...string) {
	b.tb.Helper()
	for _, key := range strings.Join(keys, "") {
		// chromedp would send the character as an event of its own, which no page could prevent.
		events := kb.Encode(key)
		down, up := *events[0], *events[len(events)-1]
		down.Text = events[1].Text
		b.do(command(input.DispatchKeyEvent, down), command(input.DispatchKeyEvent, up))
	}
}

// Type puts text in the place of what an input holds.
func (b *Browser) Type(selector, text string) {
	b.tb.Helper()
	b.Await(selector)
	b.Eval(fmt.Sprintf("(e => (e.focus(), e.select()))(document.querySelector(%q))", selector))
	b.Press(kb.Backspace, text)
}

// Resize sets the size of the page, in CSS pixels.
func (b *Browser) Resize(width, height int64) {
	b.tb.Helper()
	b.do(chromedp.EmulateViewport(width, height))
}

// Download clicks an element, and returns the file of that name which the page then saves.
func (b *Browser) Download(selector, name string) (content []byte) {
	b.tb.Helper()
	dir := b.tb.TempDir()
	b.do(command(browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: dir}))
	b.Click(selector)
	wait.Until(b.tb, "the download of "+name, func() bool {
		content, _ = os.ReadFile(filepath.Join(dir, name)) // it has another name until it is whole
		return len(content) > 0
	})
	return content
}

// Choose gives a file to a file input, as its dialog would.
func (b *Browser) Choose(selector, path string) {
	b.tb.Helper()
	b.do(chromedp.SetUploadFiles(chromedp.CSS(selector), []string{path}))
}

// Drop drags a file from the desktop onto the page.
func (b *Browser) Drop(path string) {
	b.tb.Helper()
	const copyOnly = 1
	data := &input.DragData{Items: []*input.DragDataItem{}, Files: []string{path}, DragOperationsMask: copyOnly}
	for _, step := range []input.DispatchDragEventType{"dragEnter", "dragOver", "drop"} {
		b.do(command(input.DispatchDragEvent, input.DispatchDragEventParams{Type: step, X: 300, Y: 90, Data: data}))
	}
}
