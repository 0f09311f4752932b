package sipmsg_test

import (
	"bytes"
	"errors"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

func wire(text string) []byte { return []byte(strings.ReplaceAll(text, "\n", "\r\n")) }

// awkward holds the legal forms that sipgo's typed headers would refuse or alter.
const awkward = `INVITE sip:+8131;isub=12;npdi@Example.jp;user=phone;a;a=2;npdi?Privacy=history SIP/2.0
v: SIP / 2.0 / UDP 10.0.0.1 : 5070 ; branch=z9hG4bK1;oc-algo="loss,rate", SIP/2.0/TCP [::1]
f: "A \"quoted\", name; <x>" <tel:+81-3-1111-1111;cpc=ordinary> ; TAG = 1
t: sip:b@example.jp
i: id@host
CSeq: 0009  INVITE
k: timer,
 100REL
m: <sip:a@10.0.0.1;x=1,2>;methods="INVITE, BYE", <sip:second@10.0.0.2>
Record-Route: "Proxy" <sip:p;lr>;after=1
Max-Forwards: many
l: 3

abcdef`

func TestLegalOdditiesAreReadAndKept(t *testing.T) {
	msg, err := sipmsg.Parse(wire("\n" + awkward))
	if err != nil {
		t.Fatal(err)
	}
	id, err := msg.Identify()
	if want := (sipmsg.Identity{CallID: "id@host", FromTag: "1", CSeq: sipmsg.CSeq{Number: 9, Method: sipmsg.Invite}}); err != nil || id != want {
		t.Errorf("identity = %+v, %v; want %+v", id, err, want)
	}
	for got, want := range map[string]string{
		msg.URI:                         "sip:+8131;isub=12;npdi@Example.jp;user=phone;a;a=2;npdi?Privacy=history",
		msg.Headers.First("contact"):    `<sip:a@10.0.0.1;x=1,2>;methods="INVITE, BYE"`,
		msg.Headers.Get("Record-Route"): `"Proxy" <sip:p;lr>;after=1`,
		string(msg.Body):                "abc",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if !msg.Headers.Lists("Supported", "100rel") {
		t.Error("the folded, compact Supported header does not list 100rel")
	}
	again, err := sipmsg.Parse(msg.Marshal())
	if err != nil || !reflect.DeepEqual(again, msg) {
		t.Errorf("written and read again: %+v, %v; want %+v", again, err, msg)
	}
}

func TestMarkSource(t *testing.T) {
	for via, want := range map[string]string{
		"SIP/2.0/UDP 192.0.2.1:5070;branch=b":                 "SIP/2.0/UDP 192.0.2.1:5070;branch=b",
		"SIP/2.0/UDP host.example;branch=b, SIP/2.0/UDP next": "SIP/2.0/UDP host.example;branch=b;received=192.0.2.1, SIP/2.0/UDP next",
		`SIP/2.0/UDP 192.0.2.1;rport;x="a,b"`:                 `SIP/2.0/UDP 192.0.2.1;x="a,b";rport=4000;received=192.0.2.1`,
		"SIP/2.0/UDP [2001:db8::1]:5060;received=10.9.9.9":    "SIP/2.0/UDP [2001:db8::1]:5060;received=192.0.2.1",
	} {
		msg := sipmsg.Message{Headers: sipmsg.Field("Via", via)}
		if _, err := msg.MarkSource(netip.MustParseAddrPort("192.0.2.1:4000")); err != nil || msg.Headers.Get("Via") != want {
			t.Errorf("%s became %s, %v; want %s", via, msg.Headers.Get("Via"), err, want)
		}
	}
}

func TestParseURI(t *testing.T) {
	for text, want := range map[string]sipmsg.URI{
		"sip:annc@[::1]:5070;play=http://h:80/a.wav": {Scheme: "sip", User: "annc", Host: "[::1]", Port: 5070, Params: ";play=http://h:80/a.wav"},
		"sip:host;maddr=[::1]?h=v":                   {Scheme: "sip", Host: "host", Params: ";maddr=[::1]", Headers: "h=v"},
		"tel:110;phone-context=+81":                  {Scheme: "tel", User: "110", Params: ";phone-context=+81"},
		"urn:service:sos.police":                     {Scheme: "urn", User: "service:sos.police"},
	} {
		if got, err := sipmsg.ParseURI(text); err != nil || got != want || got.String() != text {
			t.Errorf("%s gave %+v (%s), %v", text, got, got, err)
		}
	}
	for _, text := range []string{"", "sip:", "host", "sip:a@", "sip:a@h:x", "sip:a@h:70000", "sip:a@::1", `sip:a@h;play="a;b"`, "<sip:a@h>", "sip:a b@h"} {
		if got, err := sipmsg.ParseURI(text); err == nil {
			t.Errorf("%q was accepted as %+v", text, got)
		}
	}
}

func TestScreenNamesTheFault(t *testing.T) {
	for text, want := range map[string]string{
		"OPTIONS sip:a SIP/2.0\r\nTo: a\r\n":                         "do not end",
		"OPTIONS sip:a SIP/2.0\nTo: a\r\n\r\n":                       "line does not end with CRLF",
		"OPTIONS  sip:a SIP/2.0\r\n\r\n":                             "request line",
		"OPTIONS sip:a SIP/7.0\r\n\r\n":                              "only SIP/2.0",
		"OPTIONS sip:a SIP/2.0\r\nTo\r\n\r\n":                        "no colon",
		"OPTIONS sip:a SIP/2.0\r\nl: -1\r\n\r\n":                     "Content-Length",
		"OPTIONS sip:a SIP/2.0\r\nl: 1\r\nContent-Length: 2\r\n\r\n": "Content-Length",
		"OPTIONS sip:a SIP/2.0\r\nl: 9\r\n\r\nshort":                 "shorter",
		"SIP/2.0 4294967301 big\r\n\r\n":                             "status code",
	} {
		if _, err := sipmsg.Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want a fault with %q", text, err, want)
		}
	}
}

func TestMultipartSurvivesARoundTrip(t *testing.T) {
	body := sipmsg.Body{
		SDP:   sdp.New(wire("v=0\n")),
		Other: []sipmsg.Part{{Headers: sipmsg.Field("Content-Type", "application/isup;version=ttc"), Data: []byte{1, 0, '\n', 0xff}}},
	}
	var msg sipmsg.Message
	msg.SetContent(body)
	if got, err := msg.Content(); err != nil || !reflect.DeepEqual(got, body) {
		t.Errorf("got %+v, %v; want %+v", got, err, body)
	}
	msg.Body = msg.Body[:len(msg.Body)/2]
	if _, err := msg.Content(); err == nil {
		t.Error("half a multipart body was accepted")
	}
}

func TestOutsideTextCannotAddAHeader(t *testing.T) {
	const hostile = "x\"\r\nInjected: yes"
	msg := sipmsg.Message{Status: sipmsg.NotFound, Phrase: hostile, Headers: sipmsg.Headers{sipmsg.Warning(399, hostile), {Name: "X", Value: hostile}}}
	parsed, err := sipmsg.Parse(msg.Marshal())
	if err != nil || len(parsed.Headers) != 2 || parsed.Headers.Get("Warning") != `399 mrf "x\"  Injected: yes"` {
		t.Errorf("got %+v, %v", parsed, err)
	}
}

// FuzzScreen holds screen to its promise: what it lets through, sipgo parses, in a datagram
// and in a stream.
func FuzzScreen(f *testing.F) {
	f.Add(wire(awkward))
	f.Add(wire("SIP/2.0 200\nl:\n 0\n\n"))
	f.Add(wire("SIP/2.0 486 SIP\nl: 0\n\n"))
	f.Add(wire("SiP/2.0 200 OK\nl: 0\n\n"))
	f.Add(wire("OPTIONS sip:a sIp/2.0\nl: 0\n\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if salvaged := sipmsg.Salvage(data); salvaged != nil {
			salvaged.Response(sipmsg.BadRequest, "tag").Marshal()
		}
		if len(data) > sipmsg.MaxSize {
			return
		}
		msg, err := sipmsg.Parse(data)
		if _, isFault := errors.AsType[*sipmsg.Fault](err); isFault {
			return
		}
		if err != nil {
			t.Fatalf("sipgo refused a screened datagram: %v", err)
		}
		_, _ = msg.Identify()
		_, _ = msg.Content()
		_ = slices.Collect(msg.Headers.Values("Via"))

		data = bytes.TrimLeft(data, "\r\n")
		if size, err := sipmsg.Frame(data); err == nil {
			if framed, err := sipmsg.Parse(data[:size]); err != nil || !reflect.DeepEqual(framed, msg) {
				t.Fatalf("its %d framed bytes were read as %+v, %v", size, framed, err)
			}
		}
	})
}
