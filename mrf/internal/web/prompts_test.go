package web

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/sound"
	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/prompts"
)

func filesIn(tb testing.TB, dir string) (names []string) {
	tb.Helper()
	entries, err := os.ReadDir(dir)
	must(tb, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func wantFiles(tb testing.TB, dir string, want ...string) {
	tb.Helper()
	if got := filesIn(tb, dir); !slices.Equal(got, want) {
		tb.Errorf("the folder holds %q, want %q", got, want)
	}
}

func testPrompts(t *testing.T, c *contract) {
	dir := t.TempDir()
	n := startNode(t, c, setUp{prompts: prompts.Options{Dir: dir}})
	n.want(http.StatusCreated, "PUT /api/v1/prompts/sales/closed.ulaw", make([]byte, 8000))
	n.want(http.StatusOK, "PUT /api/v1/prompts/sales%2Fclosed.wav", tone(1000))
	n.want(http.StatusUnprocessableEntity, "PUT /api/v1/prompts/sales/closed.wav", tone(440)[:500])
	for _, name := range []string{"%2E%2E%2Fa.wav", "%2Fa.wav", ".a.wav", "a", ""} {
		n.want(http.StatusBadRequest, "PUT /api/v1/prompts/"+name, tone(440))
	}
	wantFiles(t, dir, "sales")
	wantFiles(t, filepath.Join(dir, "sales"), "closed.wav")

	prompt, err := n.parts.Prompts.Find(prompts.Query{Name: "sales/closed"})
	must(t, err)
	want := audiotest.FromPCMU(prompt.Encoded(prompts.PCMU)).WAV()
	if got := n.want(http.StatusOK, "GET /api/v1/prompts/sales/closed", nil); !bytes.Equal(got, want) {
		t.Error("the audio is not the prompt's G.711")
	}
	if got := n.want(http.StatusPartialContent, "GET /api/v1/prompts/sales/closed", nil, "Range: bytes=41-100"); !bytes.Equal(got, want[41:101]) {
		t.Error("the range is not that of the file")
	}
	n.want(http.StatusRequestedRangeNotSatisfiable, "GET /api/v1/prompts/sales/closed", nil, "Range: bytes=99999-")
	if got := sound.Clip(n.call("annc", ";play=sales/closed")().Audio).WAV(); !bytes.Contains(got, want[1000:1320]) {
		t.Error("a caller did not hear the upload")
	}

	n.want(http.StatusNoContent, "DELETE /api/v1/prompts/sales/closed", nil)
	n.want(http.StatusNotFound, "DELETE /api/v1/prompts/sales/closed", nil)
	n.want(http.StatusNotFound, "GET /api/v1/prompts/sales/closed", nil)
	n.want(http.StatusConflict, "DELETE /api/v1/prompts/tone:jp/busy", nil)
	if !get[status](n, "/api/v1/status").CanWritePrompts {
		t.Error("the status says that prompts cannot be written")
	}
}

func testPromptPages(t *testing.T, c *contract) {
	dir := t.TempDir()
	halfLoud := append(make(sound.Clip, 3200), slices.Repeat(sound.Clip{16384, -16384}, 1600)...).WAV()
	for file, content := range map[string][]byte{"a.wav": halfLoud, "b.wav": tone(440), "<c> #1?.wav": tone(440), "empty.wav": nil} {
		testenv.WriteFile(t, dir, file, content)
	}
	n := startNode(t, c, setUp{prompts: prompts.Options{Dir: dir}})
	page := get[promptPage](n, "/api/v1/prompts?builtin=false&limit=2")
	if len(page.Prompts) != 2 || page.Total != 3 || page.Next != "a" || !slices.Equal(page.Refused, []refusedFile{{"empty.wav", "it is empty"}}) {
		t.Fatalf("the first page is %+v", page)
	}
	if a := page.Prompts[1]; a.DurationMS != 800 || a.Waveform[31] != 0 || a.Waveform[32] < 48 || a.Waveform[32] > 52 || *a.PeakDB != -6 {
		t.Errorf("a prompt with a silent first half is %+v", a)
	}
	for _, query := range []string{"builtin=false&after=a", "builtin=false&q=B"} {
		if page = get[promptPage](n, "/api/v1/prompts?"+query); len(page.Prompts) != 1 || page.Prompts[0].Name != "b" || page.Next != "" {
			t.Errorf("%s gives %+v", query, page)
		}
	}
	n.want(http.StatusBadRequest, "GET /api/v1/prompts?builtin=maybe", nil)
	for _, p := range get[promptPage](n, "/api/v1/prompts").Prompts {
		if got := n.want(http.StatusOK, "GET /api/v1/prompts/"+url.PathEscape(p.Name), nil); int64(len(got)-44)/16 != p.DurationMS {
			t.Errorf("%s lasts %d ms, and has %d bytes", p.Name, p.DurationMS, len(got))
		}
	}
}

func testUnusableFolder(t *testing.T, c *contract) {
	n := startNode(t, c, setUp{prompts: prompts.Options{Codecs: []prompts.Codec{prompts.G722}}})
	n.want(http.StatusConflict, "PUT /api/v1/prompts/a.wav", tone(440))
	n.want(http.StatusConflict, "GET /api/v1/prompts/tone:jp/busy", nil)
	n.want(http.StatusOK, "GET /api/v1/prompts", nil)

	dir := filepath.Join(t.TempDir(), "prompts")
	must(t, os.Mkdir(dir, 0o700))
	n = startNode(t, c, setUp{prompts: prompts.Options{Dir: dir}})
	n.want(http.StatusCreated, "PUT /api/v1/prompts/a.wav", tone(440))
	must(t, os.Rename(dir, dir+".gone"))
	for _, line := range []string{"PUT /api/v1/prompts/a.wav", "DELETE /api/v1/prompts/a"} {
		if body := n.want(http.StatusInternalServerError, line, tone(440)); bytes.Contains(body, []byte(dir)) {
			t.Errorf("%s gives away the folder: %s", line, body)
		}
	}
}

func (n *node) wantOfUpload(code int, conn net.Conn) {
	n.tb.Helper()
	res, err := http.ReadResponse(bufio.NewReader(conn), n.request("PUT /api/v1/prompts/a.wav", nil))
	must(n.tb, err)
	defer res.Body.Close()
	n.check(code, res)
}

func testUploadLimits(t *testing.T, c *contract) {
	dir := t.TempDir()
	n := startNode(t, c, setUp{prompts: prompts.Options{Dir: dir}, transferTime: 100 * time.Millisecond})
	n.wantOfUpload(http.StatusRequestTimeout, n.beginUpload("a.wav", 1000))
	wantFiles(t, dir)

	n = startNode(t, c, setUp{prompts: prompts.Options{Dir: dir}})
	n.wantOfUpload(http.StatusRequestEntityTooLarge, n.beginUpload("a.wav", maxUploadBytes+1))
	unsized := n.request("PUT /api/v1/prompts/a.wav", nil)
	unsized.Body, unsized.ContentLength = io.NopCloser(io.LimitReader(zeros{}, maxUploadBytes+1)), -1
	res, err := http.DefaultClient.Do(unsized)
	must(t, err)
	defer res.Body.Close()
	n.check(http.StatusRequestEntityTooLarge, res)
	wait.Until(t, "that upload is over", func() bool { return len(n.uploads) == 0 })

	// A headerless file would load, however little of it came.
	broken := n.beginUpload("a.ulaw", 1000)
	n.beginUpload("b.ulaw", 1000)
	wait.Until(t, "both are being written", func() bool { return len(filesIn(t, dir)) == maxUploads })
	n.want(http.StatusTooManyRequests, "PUT /api/v1/prompts/c.wav", tone(440))
	broken.Close()
	wait.Until(t, "the broken one is gone", func() bool { return len(filesIn(t, dir)) == 1 })
	n.stop()
	wantFiles(t, dir)
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

// BenchmarkListPrompts lists from 10,000 prompts of a second each.
func BenchmarkListPrompts(b *testing.B) {
	dir, content := b.TempDir(), audiotest.Sine(440, time.Second).WAV()
	for i := range 10_000 {
		must(b, os.WriteFile(filepath.Join(dir, fmt.Sprint(i, ".wav")), content, 0o600))
	}
	n := startNode(b, nil, setUp{prompts: prompts.Options{Dir: dir}})
	for _, query := range []string{"limit=100", "limit=1000", "q=999"} {
		b.Run(query, func(b *testing.B) {
			for b.Loop() {
				res, err := http.DefaultClient.Do(n.request("GET /api/v1/prompts?"+query, nil))
				must(b, err)
				_, err = io.Copy(io.Discard, res.Body)
				must(b, err)
				res.Body.Close()
			}
		})
	}
}
