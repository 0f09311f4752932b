package caller_test

import (
	"errors"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/mrf/caller"
)

func TestDialer(t *testing.T) {
	t.Parallel()
	server := serve(t, config.UDP, "127.0.0.1")
	phone, err := caller.Open(t.Context(), "sip:any"+server)
	if err != nil {
		t.Fatal(err)
	}
	defer phone.Close()
	media := rtptest.Listen(t, rtptest.Loopback)
	events := make(chan caller.Event, 8)
	dial := func(user string) *caller.Line {
		dialer, err := phone.NewDialer(caller.Request{URI: "sip:" + user + server})
		if err != nil {
			t.Fatal(err)
		}
		return dialer.Dial(caller.Dialing{Media: media.Addr, OnEvent: func(e caller.Event) { events <- e }})
	}

	line := dial("rbt")
	ringing := <-events
	_, source := media.Read()
	if ringing.Kind != caller.Progressed || ringing.Status != 180 || ringing.Source != source {
		t.Errorf("%+v, and RTP from %v", ringing, source)
	}
	line.HangUp()
	line.HangUp()
	if end := <-events; end.Kind != caller.Ended || end.Err != nil {
		t.Errorf("after hanging up: %+v", end)
	}

	dial("nobody")
	if end := <-events; end.Kind != caller.Ended || !errors.Is(end.Err, caller.ErrRefused) {
		t.Errorf("a call to no service: %+v", end)
	}
}
