package caller_test

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/mrf"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/rtpengine"
)

// serve runs the real server, and returns what follows the user in its URIs.
func serve(t *testing.T, transport config.Transport, addr string) string {
	t.Helper()
	cfg := config.Default()
	cfg.SIP.Listen = []config.Listener{{Transport: transport, Address: netip.AddrPortFrom(netip.MustParseAddr(addr), 0)}}
	cfg.HTTP.Listen, cfg.RTP.Shards = netip.AddrPort{}, 1
	server, err := mrf.New(cfg, nil)
	if err != nil {
		t.Fatal(err)
	}
	stopped := make(chan error)
	go func() { stopped <- server.Run(t.Context()) }()
	t.Cleanup(func() {
		if err := <-stopped; err != nil {
			t.Error(err)
		}
	})
	return "@" + server.SIPListeners()[0].Address.String() + ";transport=" + string(transport)
}

func wantInOrder(t *testing.T, result *caller.Result, summaries ...string) {
	t.Helper()
	for _, m := range result.Ladder {
		if len(summaries) > 0 && strings.HasPrefix(m.Summary, summaries[0]) {
			summaries = summaries[1:]
		}
	}
	if len(summaries) > 0 {
		t.Errorf("no %q in %+v", summaries, result.Ladder)
	}
}

func TestGuidanceThenRingback(t *testing.T) {
	t.Parallel()
	result := call(t, caller.Request{URI: "sip:rbt" + serve(t, config.UDP, "127.0.0.1") + ";guidance=transfer", For: 8 * time.Second})
	wantInOrder(t, result, "INVITE", "183", "PRACK", "180", "CANCEL", "487", "ACK")
	if result.Err != nil || result.Status != 487 || result.EndedBy != caller.Caller || result.Setup <= 0 {
		t.Errorf("error %v, status %d, ended by %d, set-up %v", result.Err, result.Status, result.EndedBy, result.Setup)
	}
	sounds := audiotest.Clip(result.Audio).Sounds()
	rings := slices.ContainsFunc(sounds, func(s audiotest.Segment) bool { return s.IsTone(440) || s.IsTone(480) })
	if !rings || sounds[0].Kind != audiotest.Speech {
		t.Errorf("heard %v", sounds)
	}
	if len(result.Streams) != 1 || result.Streams[0].Lost != 0 {
		t.Errorf("streams %+v", result.Streams)
	}
}

func TestEndings(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		params string
		limit  time.Duration
		status int
		by     caller.Party
		err    error
	}{
		"the server's BYE":          {params: ";play=transfer;duration=500", status: 200, by: caller.Callee},
		"our BYE":                   {params: ";play=transfer;repeat=forever", limit: 2 * time.Second, status: 200, by: caller.Caller},
		"failure after early media": {params: ";play=transfer;duration=500;early=yes;final=486", status: 486, by: caller.Callee},
		"refusal":                   {params: ";play=missing", status: 404, by: caller.Callee, err: caller.ErrRefused},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			uri := "sip:annc" + serve(t, config.TCP, "127.0.0.1") + test.params
			result := callFor(t, open(t, uri), uri, cmp.Or(test.limit, patience))
			if !errors.Is(result.Err, test.err) || result.Status != test.status || result.EndedBy != test.by {
				t.Fatalf("error %v, status %d, ended by %d", result.Err, result.Status, result.EndedBy)
			}
			if test.err != nil && !strings.Contains(result.Err.Error(), "missing") {
				t.Errorf("%q lacks the Warning's text", result.Err)
			}
		})
	}
}

func TestManyCallsOverIPv6EndWithTheirContext(t *testing.T) {
	t.Parallel()
	probe, err := net.ListenPacket("udp6", "[::1]:0")
	if err != nil {
		t.Skip("no IPv6:", err)
	}
	probe.Close()
	uri := "sip:rbt" + serve(t, config.UDP, "::1")
	phone := open(t, uri)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	const many = 20
	var ringing atomic.Int32
	onMessage := func(m caller.Message) {
		if m.Method == "PRACK" && m.Status == 200 && ringing.Add(1) == many {
			time.AfterFunc(time.Second, cancel)
		}
	}
	var calls sync.WaitGroup
	for range many {
		calls.Go(func() {
			result, err := phone.Call(ctx, caller.Request{URI: uri, Codecs: []rtpengine.Codec{rtpengine.PCMA}, Patience: patience, OnMessage: onMessage})
			if err != nil {
				t.Error(err)
			} else if result.Err != nil || result.Status != 487 || len(result.Streams) != 1 || result.Streams[0].Codec != "PCMA" {
				t.Errorf("error %v, status %d, streams %+v", result.Err, result.Status, result.Streams)
			}
		})
	}
	calls.Wait()
}
