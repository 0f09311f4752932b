package switchboard_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// reportsWithin counts the RTCP that Alice is sent until a while after the step.
func (s scene) reportsWithin(while time.Duration, step func()) int {
	to := netip.AddrPortFrom(s.alice.RTP.Addr(), s.alice.RTP.Port()+1)
	before := s.Media.Datagrams(to)
	step()
	s.Sleep(while)
	return s.Media.Datagrams(to) - before
}

func TestRTCPKeepsToItsBandwidth(t *testing.T) {
	t.Parallel()
	const both = "b=RS:0\r\nb=RR:0\r\n"
	for name, c := range map[string]struct {
		session, media, answered string
		playing, held            bool // whether RTCP is sent then
	}{
		"none stated":          {"", "", "", true, true},
		"both zero":            {"", both, both, false, false},
		"for the session":      {both, "", both, false, false},
		"one at each level":    {"b=rs: 0\r\n", "b=RR:0\r\n", both, false, false},
		"the stream prevails":  {both, "b=RS:800\r\nb=RR:2000\r\n", "", true, true},
		"none for senders":     {"", "b=RS:0\r\nb=RR:2000\r\n", "b=RS:0\r\nb=RR:2000\r\n", true, true},
		"none for receivers":   {"", "b=RS:800\r\nb=RR:0\r\n", "b=RS:800\r\nb=RR:0\r\n", true, false},
		"only receivers named": {"", "b=RR:0\r\n", "b=RR:0\r\n", true, false},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(s scene) {
				offer := func(direction string) siptest.Option {
					text := s.alice.Description(s.alice.RTP, "m=audio PORT RTP/AVP 0", c.media+direction)
					return siptest.Body(sipmsg.SDPType, strings.Replace(text, "t=0 0", c.session+"t=0 0", 1))
				}
				var ok *siptest.Message
				playing := s.reportsWithin(7*time.Second, func() { _, ok = s.answered(offer("a=sendrecv")) })
				ok.WantSDP("m=audio 20000 RTP/AVP 0\r\n" + c.answered + "a=")
				ok.Dialog.Send("UPDATE", offer("a=inactive")).Expect(200)
				s.Sleep(20 * time.Second)
				held := s.reportsWithin(7*time.Second, func() {})
				goodbye := s.reportsWithin(0, func() { ok.Dialog.HangUp() })
				if playing > 0 != c.playing || held > 0 != c.held || goodbye > 0 != c.held {
					t.Errorf("%d reports while playing, %d on hold and %d at the end", playing, held, goodbye)
				}
			})
		})
	}
}

// A VoLTE phone turns RTCP on for a hold, and off again after it.
func TestRTCPIsTurnedOffAndOnInMidCall(t *testing.T) {
	run(t, func(s scene) {
		off := []string{"m=audio PORT RTP/AVP 0", "b=RS:0", "b=RR:0"}
		_, ok := s.answered(s.alice.SDP(off...))
		ok.Dialog.Send("INVITE").Expect(200).WantSDP(off[1:]...).Ack(s.alice.SDP(off...))
		if s.reportsWithin(7*time.Second, func() { ok.Dialog.Send("UPDATE", s.alice.SDP("a=sendonly")).Expect(200) }) == 0 {
			t.Error("no RTCP came on hold")
		}
		ok.Dialog.Send("UPDATE", s.alice.SDP(off...)).Expect(200)
		if count := s.reportsWithin(0, func() { s.Sleep(10 * time.Second); ok.Dialog.HangUp() }); count > 0 {
			t.Errorf("%d packets of RTCP came after the hold", count)
		}
	})
}
