package caller_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/caller"
)

const patience = 30 * time.Second // reached only by a call that fails

func open(t *testing.T, uri string) *caller.Phone {
	t.Helper()
	phone, err := caller.Open(t.Context(), uri)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(phone.Close)
	return phone
}

func call(t *testing.T, req caller.Request) *caller.Result {
	t.Helper()
	req.Patience = cmp.Or(req.Patience, patience)
	result, err := open(t, req.URI).Call(t.Context(), req)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// callFor hangs up that long after the answer, however late that comes.
func callFor(t *testing.T, phone *caller.Phone, uri string, length time.Duration) *caller.Result {
	t.Helper()
	ctx, hangUp := context.WithCancel(t.Context())
	defer hangUp()
	result, err := phone.Call(ctx, caller.Request{URI: uri, For: patience, Patience: patience, OnMessage: func(m caller.Message) {
		if m.Method == "INVITE" && m.Status == 200 {
			time.AfterFunc(length, hangUp)
		}
	}})
	if err != nil {
		return &caller.Result{Err: err}
	}
	return result
}

func udpSocket(t *testing.T) (conn *net.UDPConn, port int) {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn, conn.LocalAddr().(*net.UDPAddr).Port
}

func TestNoResponse(t *testing.T) {
	t.Parallel()
	_, port := udpSocket(t)
	result := call(t, caller.Request{URI: fmt.Sprintf("sip:rbt@127.0.0.1:%d", port), Patience: 200 * time.Millisecond})
	if !errors.Is(result.Err, caller.ErrNoResponse) || result.Status != 0 || len(result.Ladder) != 1 {
		t.Errorf("got %+v", result)
	}
}

func TestMistakesPlaceNoCall(t *testing.T) {
	t.Parallel()
	for uri, want := range map[string]string{"127.0.0.1": "want one such as", "tel:1": "not a SIP URI", "sips:a@127.0.0.1": "want UDP or TCP"} {
		if _, err := caller.Open(t.Context(), uri); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", uri, err, want)
		}
	}
	_, port := udpSocket(t)
	uri := fmt.Sprintf("sip:rbt@127.0.0.1:%d", port)
	phone := open(t, uri)
	for header, want := range map[caller.Header]string{
		{Name: "Two words"}:                  "not a header's name",
		{Name: "Subject", Value: "a\r\nb"}:   "one line",
		{Name: "call-id", Value: "1"}:        "itself",
		{Name: "From", Value: "<sip:nobody"}: "closing >",
	} {
		if _, err := phone.Call(t.Context(), caller.Request{URI: uri, Headers: []caller.Header{header}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", header, err, want)
		}
	}
	if _, err := phone.Call(t.Context(), caller.Request{URI: uri, Keys: "1x"}); err == nil || !strings.Contains(err.Error(), "no key 'X'") {
		t.Errorf("a key that no phone has gave %v", err)
	}
	phone.Close()
	if _, err := phone.Call(t.Context(), caller.Request{URI: uri}); !errors.Is(err, net.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}
