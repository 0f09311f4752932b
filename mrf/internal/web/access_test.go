package web

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
	"github.com/ims-mrf/mrf/prompts"
)

// wantFromAfar hands the handler a request as if another host had sent it.
func (n *node) wantFromAfar(code int, line string, headers ...string) {
	n.tb.Helper()
	req, recorder := n.request(line, nil, headers...), httptest.NewRecorder()
	req.RemoteAddr = "192.0.2.7:4000"
	n.ServeHTTP(recorder, req)
	res := recorder.Result()
	defer res.Body.Close()
	res.Request = req
	n.check(code, res)
	if h := res.Header; h.Get("X-Content-Type-Options") != "nosniff" || h.Get("X-Frame-Options") != "DENY" || h.Get("Access-Control-Allow-Origin") != "" {
		n.tb.Errorf("%s has the headers %v", line, h)
	}
}

func testTokenAccess(t *testing.T, c *contract) {
	dir := t.TempDir()
	n := startNode(t, c, setUp{http: config.HTTP{Token: testToken, Pprof: true}, prompts: prompts.Options{Dir: dir}})
	for _, line := range c.operations(false) {
		for _, given := range []string{"", "Bearer", "Bearer " + testToken + "0", "Bearer " + testToken[1:], "Basic " + testToken, testToken} {
			n.want(http.StatusUnauthorized, line, tone(440), "Authorization: "+given)
		}
		n.wantFromAfar(http.StatusUnauthorized, line, "Authorization: ")
		n.want(http.StatusForbidden, line, tone(440), "Sec-Fetch-Site: cross-site")
	}
	for _, line := range append(c.operations(true), "GET /") {
		n.wantFromAfar(http.StatusOK, line, "Authorization: ")
	}
	n.wantFromAfar(http.StatusOK, "GET /api/v1/openapi.yaml", "Host: mrf.example", "X-Forwarded-For: 192.0.2.8", "Authorization: bearer "+testToken)
	wantFiles(t, dir)
}

func testLoopbackAccess(t *testing.T, c *contract) {
	dir := t.TempDir()
	n := startNode(t, c, setUp{http: config.HTTP{Pprof: true}, prompts: prompts.Options{Dir: dir}})
	for _, line := range append(c.operations(false), "GET /") {
		n.wantFromAfar(http.StatusForbidden, line, "Host: localhost")
		for _, header := range []string{"Host: rebound.example", "Host: localhost.example", "Host: 127.0.0.1.example:80", "X-Forwarded-For: 192.0.2.7", "Forwarded: for=192.0.2.7"} {
			n.want(http.StatusForbidden, line, tone(440), header)
		}
	}
	for _, header := range []string{"Origin: http://page.example", "Origin: null", "Origin: http://127.0.0.1:1", "Sec-Fetch-Site: same-site"} {
		n.want(http.StatusForbidden, "PUT /api/v1/prompts/a.wav", tone(440), header)
	}
	wantFiles(t, dir)
	for _, line := range c.operations(true) {
		n.wantFromAfar(http.StatusOK, line, "Host: mrf.example")
	}
	for _, host := range []string{"LOCALHOST", "localhost:9000", "[::1]:8080", "127.0.0.2"} {
		n.want(http.StatusOK, "GET /api/v1/status", nil, "Host: "+host)
	}
	n.want(http.StatusCreated, "PUT /api/v1/prompts/a.wav", tone(440), "Origin: http://"+n.addr)
	for line, code := range map[string]int{"OPTIONS /api/v1/prompts/a.wav": http.StatusMethodNotAllowed, "GET /api/v2/calls": http.StatusNotFound} {
		if body := string(n.want(code, line, nil)); !strings.HasPrefix(body, `{"error":`) || !strings.HasSuffix(body, "}\n") {
			t.Errorf("%s gives %s", line, body)
		}
	}
}

func TestWarningOfNoToken(t *testing.T) {
	t.Parallel()
	c, everywhere := loadContract(t), netip.MustParseAddrPort("0.0.0.0:8080") // only said: the node listens on loopback
	for cfg, want := range map[config.HTTP]bool{
		{Listen: everywhere}: true, {Listen: everywhere, Token: testToken}: false, {Listen: netip.MustParseAddrPort("127.0.0.1:8080")}: false,
	} {
		var log strings.Builder
		startNode(t, c, setUp{http: cfg, log: &log}).stop()
		if strings.Contains(log.String(), "http.token is not set") != want {
			t.Errorf("%+v logs %q", cfg, &log)
		}
	}
}

func TestClientsAreBounded(t *testing.T) {
	t.Parallel()
	n := startNode(t, loadContract(t), setUp{})
	res, err := http.DefaultClient.Do(n.request("GET /", nil, "Padding: "+strings.Repeat("x", 2*maxHeaderBytes)))
	must(t, err)
	if res.Body.Close(); res.StatusCode != http.StatusRequestHeaderFieldsTooLarge {
		t.Errorf("long headers give %s", res.Status)
	}

	var silent []net.Conn
	for range MaxConnections {
		silent = append(silent, n.dial())
	}
	start, extra := time.Now(), n.dial()
	fmt.Fprint(extra, "GET /healthz HTTP/1.0\r\n\r\n")
	reply, err := io.ReadAll(extra)
	if waited := time.Since(start); err != nil || !strings.HasSuffix(string(reply), "ok\n") || waited > httpapi.ReadTime/2 {
		t.Errorf("a client past the limit got %q (%v) after %v, and should have taken the place of a silent one", reply, err, waited)
	}
	if _, err := io.ReadAll(silent[0]); err != nil {
		t.Error(err)
	}
}
