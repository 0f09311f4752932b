package rtptest

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

func TestSocketPassesOverOtherPorts(t *testing.T) {
	own, peer, stranger := Listen(t, Loopback), Listen(t, Loopback), Listen(t, Loopback)
	for _, text := range []string{"first", "second", "third"} {
		stranger.Send(own.Addr.Port(), []byte("stray"))
		peer.Send(own.Addr.Port(), []byte(text))
	}
	if data, from := own.Read(peer.Addr.Port()); string(data) != "first" || from != peer.Addr {
		t.Errorf("read %q from %v", data, from)
	}
	if rest := bytes.Join(own.Queued(peer.Addr.Port()), []byte(" ")); string(rest) != "second third" {
		t.Errorf("%q was queued", rest)
	}
}

// freePair returns a port that was free a moment ago, as was the next.
func freePair(t *testing.T) netip.AddrPort {
	for {
		media := Listen(t, Loopback)
		control, err := listenAt(t, controlOf(media.Addr))
		media.Conn.Close()
		if err == nil {
			control.Conn.Close()
			return media.Addr
		}
	}
}

func TestReceiverKeepsAStreamAndPressesKeysAtItsSource(t *testing.T) {
	source, sender := Listen(t, Loopback), Sender{SSRC: 7}
	receiver := NewReceiver(t, freePair(t))
	for range 3 {
		source.SendTo(receiver.Addr, sender.Audio(0, make([]byte, samplesPerPacket)))
	}
	wait.Until(t, "three packets", func() bool { return len(receiver.Packets()) == 3 })
	receiver.Packets().CheckStream(t, source.Addr)
	if length, gaps := receiver.Length(), receiver.Packets().Gaps(); length != 60*time.Millisecond || gaps != nil {
		t.Errorf("got %v of audio, with the gaps %v", length, gaps)
	}

	receiver.Press(101, "#")
	var ends []bool
	for _, data := range source.Queued(receiver.Addr.Port()) {
		packet, err := Parse(data, receiver.Addr)
		if err != nil || packet.PayloadType != 101 || packet.Payload[0] != 11 {
			t.Fatalf("got %v, %v", packet, err)
		}
		ends = append(ends, packet.Payload[1]&0x80 != 0)
	}
	if !slices.Equal(ends, []bool{false, false, true, true, true}) {
		t.Errorf("the end bits are %v", ends)
	}
}
