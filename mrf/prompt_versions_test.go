package mrf

import (
	"bytes"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf/caller"
)

func TestAForwardedCallKeepsTheFailurePromptThatItBeganWith(t *testing.T) {
	t.Parallel()
	const guidancePackets, failurePackets = 25, 10
	busy, err := caller.Listen(caller.Answering{MaxCalls: -1})
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close()
	cfg := byHand(config.Rule{Forward: &config.Forward{
		To: "sip:busy@" + busy.Addr().String(), Guidance: "wait", Onward: config.Onward{Failure: "sorry"},
	}})
	cfg.Prompts.Dir = t.TempDir()
	testenv.WriteFile(t, cfg.Prompts.Dir, "wait.ulaw", bytes.Repeat([]byte{0x40, 0xC0}, 80*guidancePackets))
	testenv.WriteFile(t, cfg.Prompts.Dir, "sorry.ulaw", bytes.Repeat([]byte{0x50, 0xD0}, 80*failurePackets))
	s := newServer(t, cfg)
	run(t, s)

	phone, err := caller.Open(t.Context(), "sip:"+s.SIPListeners()[0].Address.String())
	if err != nil {
		t.Fatal(err)
	}
	defer phone.Close()
	removed := false
	result, err := phone.Call(t.Context(), caller.Request{URI: "sip:office@127.0.0.1", OnMessage: func(m caller.Message) {
		if m.Status == 183 && !removed {
			removed = s.prompts.Remove(t.Context(), "sorry") == nil
		}
	}})
	if err != nil || !removed || result.Status != 486 || len(result.Streams) != 1 {
		t.Fatalf("got %+v and %v; removed: %v", result, err, removed)
	}
	if got := result.Streams[0].Packets; got != guidancePackets+failurePackets {
		t.Errorf("%d packets came, want %d of guidance and %d of the failure prompt", got, guidancePackets, failurePackets)
	}
}
