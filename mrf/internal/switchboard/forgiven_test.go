package switchboard_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

func TestSloppyRequestIsServedOnlyIfItsMeaningIsPlain(t *testing.T) {
	t.Parallel()
	const contact = "<sip:pat@127.0.2.1>"
	options := asMethod("OPTIONS", "Content-Type: application/sdp\n", "", plainSDP, "")
	siptest.Run(t, func(w *siptest.World) {
		server := w.Server()
		for i, c := range []struct {
			name string
			want sipmsg.Status
			text string
		}{
			{"no blank line", 200, strings.Replace(options, "LENGTH\n\n", "0\n", 1)},
			{"empty port", 200, edited(contact, "<sip:pat@127.0.2.1:>", "127.0.2.1:5060", "127.0.2.1:")},
			{"empty user", 200, edited("sip:pat@example.test", "sip:@example.test")},
			{"a name for a user", 200, edited("sip:pat@", "sip:Out of Area@")},
			{"a name and no <>", 200, edited("<sip:pat@example.test>", `"Pat" sip:pat@example.test`)},
			{"open quote in From", 200, edited("From: <", `From: "Pat <`)},
			{"repeated headers", 200, plus("Contact: " + contact + "\nContent-Type: application/sdp")},
			{"true and false", 183, edited("play=hello", "play=hello;early=True;barge=false")},
			{"SDP as a C string", 200, edited("AVP 0\n", "AVP 0\x00")},
			{"optional SRTP", 200, edited("AVP 0\n", "AVP 0\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:x\na=rtcp-mux\n")},

			{"cut short in the headers", 400, strings.Replace(options, "Content-Length: LENGTH\n\n", "", 1)},
			{"cut short before the body", 400, strings.Replace(options, "LENGTH\n\n", "9\n", 1)},
			{"two hosts", 400, edited(contact, "<sip:pat@example.test@127.0.2.1>")},
			{"IPv6 with no brackets", 400, edited(contact, "<sip:pat@2001:db8::1:5060>")},
			{"a broken hop", 400, plus("Record-Route: proxy.test;lr, <sip:edge.test;lr>")},
			{"an address that may be octal", 488, edited("c=IN IP4 127.0.2.1", "c=IN IP4 127.0.2.010")},
		} {
			sent := sendRaw(w, server, torturer, onTheWire(c.text, fmt.Sprint("sloppy", i)))
			if got := sent[len(sent)-1]; got.Status != c.want || c.want.IsFailure() != got.Headers.Has("Warning") {
				t.Errorf("%s: got %v, want %d", c.name, got, c.want)
			}
		}
	})
}
