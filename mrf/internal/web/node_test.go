package web

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

const testToken = "0123456789abcdef"

// node is a whole server on loopback. Each of its responses is held against openapi.yaml.
type node struct {
	*Server
	board    *switchboard.Switchboard
	tb       testing.TB
	contract *contract
	addr     string
	sip      string
	stop     func()
}

type setUp struct {
	rules        *config.Config
	http         config.HTTP
	prompts      prompts.Options
	transferTime time.Duration
	log          io.Writer
	store        *store.Store
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func startNode(tb testing.TB, c *contract, how setUp) *node {
	tb.Helper()
	log := slog.New(slog.DiscardHandler)
	if how.log != nil {
		log = slog.New(slog.NewTextHandler(how.log, nil))
	}
	if how.prompts.Codecs == nil {
		how.prompts.Codecs = []prompts.Codec{prompts.PCMU, prompts.PCMA}
	}
	library, err := prompts.Open(how.prompts)
	must(tb, err)
	engine, err := rtpengine.New(rtpengine.Config{FirstPort: 20000, LastPort: 29999, Shards: 1})
	must(tb, err)
	sip, err := transport.Listen(transport.Config{Listen: []transport.Endpoint{{Protocol: transport.UDP, Addr: netip.MustParseAddrPort("127.0.0.1:0")}}, Log: log})
	must(tb, err)
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(tb, err)
	board := switchboard.Start(config.Default(), switchboard.Parts{
		Transport: sip, Prompts: library, Log: log,
		OpenStream: func(local netip.Addr, notify func(rtpengine.Event)) (media.Stream, error) {
			return engine.Open(local, notify)
		},
	})
	n := &node{tb: tb, contract: c, addr: listener.Addr().String(), sip: sip.Endpoints()[0].Addr.String()}
	n.board = board
	parts := Parts{Calls: board.Calls, Ready: board.Ready, Prompts: library, Engine: engine, Metrics: http.HandlerFunc(serveHealth), Log: log}
	parts.Routes = subscriberRoutes(how, parts)
	parts.Routes = append(parts.Routes, ruleRoutes(how, log)...)
	n.Server = NewServer(how.http, parts)
	if how.transferTime != 0 {
		n.transferTime = how.transferTime
	}

	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := library.Watch(ctx); err != nil {
			tb.Error(err)
		}
	})
	running.Go(func() {
		if err := n.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			tb.Error(err)
		}
	})
	n.stop = sync.OnceFunc(func() {
		cancel()
		board.Close(ctx)
		n.Close()
		running.Wait()
		engine.Close()
	})
	tb.Cleanup(n.stop)
	return n
}

// request takes "GET /path" and lines such as "Range: bytes=0-1". It has the node's token.
func (n *node) request(line string, body []byte, headers ...string) *http.Request {
	n.tb.Helper()
	method, path, _ := strings.Cut(line, " ")
	req, err := http.NewRequestWithContext(n.tb.Context(), method, "http://"+n.addr+path, bytes.NewReader(body))
	must(n.tb, err)
	if n.config.Token != "" {
		req.Header.Set("Authorization", "Bearer "+n.config.Token)
	}
	for _, header := range headers {
		if name, value, _ := strings.Cut(header, ": "); name == "Host" {
			req.Host = value
		} else {
			req.Header.Set(name, value)
		}
	}
	return req
}

func (n *node) want(code int, line string, body []byte, headers ...string) []byte {
	n.tb.Helper()
	res, err := http.DefaultClient.Do(n.request(line, body, headers...))
	must(n.tb, err)
	defer res.Body.Close()
	return n.check(code, res)
}

func (n *node) check(code int, res *http.Response) []byte {
	n.tb.Helper()
	body, err := io.ReadAll(res.Body)
	must(n.tb, err)
	if req := res.Request; res.StatusCode != code {
		n.tb.Errorf("%s %s with %v gives %s, want %d: %.200s", req.Method, req.URL, req.Header, res.Status, code, body)
	}
	n.contract.hold(n.tb, res, body)
	return body
}

func get[T any](n *node, path string) (into T) {
	n.tb.Helper()
	must(n.tb, json.Unmarshal(n.want(http.StatusOK, "GET "+path, nil), &into))
	return into
}

// beginUpload promises a body, and sends only its first byte.
func (n *node) beginUpload(file string, length int) net.Conn {
	n.tb.Helper()
	conn := n.dial()
	_, err := fmt.Fprintf(conn, "PUT /api/v1/prompts/%s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\nR", file, length)
	must(n.tb, err)
	return conn
}

func (n *node) dial() net.Conn {
	n.tb.Helper()
	conn, err := new(net.Dialer).DialContext(n.tb.Context(), "tcp", n.addr)
	must(n.tb, err)
	n.tb.Cleanup(func() { conn.Close() })
	return conn
}

// call starts a call, and returns what waits for its end.
func (n *node) call(user, params string) func() *caller.Result {
	n.tb.Helper()
	uri := "sip:" + user + "@" + n.sip + params
	phone, err := caller.Open(n.tb.Context(), uri)
	must(n.tb, err)
	n.tb.Cleanup(phone.Close)
	var result *caller.Result
	var calling sync.WaitGroup
	calling.Go(func() {
		result, err = phone.Call(n.tb.Context(), caller.Request{URI: uri, For: time.Minute, Patience: time.Minute})
	})
	return func() *caller.Result {
		calling.Wait()
		must(n.tb, err)
		return result
	}
}

func tone(hz float64) []byte { return audiotest.Sine(hz, 400*time.Millisecond).WAV() }
