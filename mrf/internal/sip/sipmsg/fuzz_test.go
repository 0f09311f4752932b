package sipmsg_test

import (
	"bytes"
	"errors"
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// FuzzRelay checks that a message, its body and its response can be read once we have written them.
func FuzzRelay(f *testing.F) {
	f.Add(wire(awkward))
	f.Add(wire("SIP/2.0 200 OK\nc: multipart/mixed;boundary=b\n\n--b\nContent-Type: application/sdp\n\nv=0\n--b\nX: y\n\nz\n--b--\n"))
	f.Add(wire("A a:b SIP/2.0\n\v: x\n\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		msg, err := sipmsg.Parse(data)
		if err != nil || msg.Size() > sipmsg.MaxSize/2 || len(msg.Headers) > 900 {
			return
		}
		again, err := sipmsg.Parse(msg.Marshal())
		if err != nil || !reflect.DeepEqual(again.Headers, msg.Headers) || again.URI != msg.URI || !bytes.Equal(again.Body, msg.Body) {
			t.Fatalf("%+v was read back as %+v, %v", msg, again, err)
		}
		if body, err := msg.Content(); err == nil && len(bytes.TrimSpace(body.SDP.Bytes())) > 0 {
			var relayed sipmsg.Message
			relayed.SetContent(body)
			if got, err := relayed.Content(); err != nil || !got.SDP.Equal(body.SDP) {
				t.Errorf("the SDP %q was relayed as %q, %v", body.SDP.Bytes(), got.SDP.Bytes(), err)
			}
		}
		if id, err := msg.Identify(); err == nil && msg.IsRequest() {
			_, _ = msg.MarkSource(netip.MustParseAddrPort("192.0.2.1:4000"))
			res, err := sipmsg.Parse(msg.Response(sipmsg.OK, "ours").Marshal())
			if err != nil {
				t.Fatal(err)
			}
			if id.ToTag == "" {
				id.ToTag = "ours"
			}
			if got, err := res.Identify(); err != nil || got != id {
				t.Errorf("the response is in %+v, %v; want %+v", got, err, id)
			}
		}
	})
}

func FuzzAddress(f *testing.F) {
	f.Add(`"A \"b\"" <sips:+81;npdi@[::1]:5061;lr?h=v>;tag=1;x="a;b"`)
	f.Add("tel:110;phone-context=+81")
	f.Add("<urn:service:sos>")
	f.Add("<sip:@a;b@c>")
	f.Add("sip:a;tag=1\t")
	f.Fuzz(func(t *testing.T, text string) {
		address, err := sipmsg.ParseAddress(text)
		if err != nil {
			return
		}
		if uri := address.URI.String(); strings.ContainsAny(uri, " \r\n<>\"") {
			t.Errorf("the URI %q can break out of its place", uri)
		}
		if again, err := sipmsg.ParseAddress(address.String()); err != nil || again != address {
			t.Errorf("%#v was read back as %#v, %v", address, again, err)
		}
	})
}

// FuzzFramer checks that it does not matter how a stream is cut.
func FuzzFramer(f *testing.F) {
	f.Add(wire(awkward), uint8(0))
	f.Add(wire("A a:b SIP/2.0\nl: 70000\n\n"), uint8(2))
	f.Fuzz(func(t *testing.T, stream []byte, step uint8) {
		want, wantErr := sipmsg.Frame(stream)
		var framer sipmsg.Framer
		got, err := 0, sipmsg.ErrIncomplete
		for end := 0; end < len(stream) && errors.Is(err, sipmsg.ErrIncomplete); {
			end = min(end+1+int(step), len(stream))
			got, err = framer.Frame(stream[:end])
		}
		if got != want || errors.Is(err, sipmsg.ErrIncomplete) != errors.Is(wantErr, sipmsg.ErrIncomplete) {
			t.Errorf("in pieces: %d, %v; whole: %d, %v", got, err, want, wantErr)
		}
	})
}

// FuzzRepair checks that a repair leaves nothing more to repair.
func FuzzRepair(f *testing.F) {
	f.Add(`Doe, "Jo <sip:a b@h>;x="<y>", sip:c, <d> <sip:e>`)
	f.Add(`"Jo" sip:a;tag=1`)
	f.Fuzz(func(t *testing.T, value string) {
		for _, name := range []string{"From", "Contact"} {
			once := repaired(name, value).Get(name)
			if twice := repaired(name, once).Get(name); twice != once && strings.Count(value, "<") < 64 {
				t.Errorf("%s: %q became %q, and then %q", name, value, once, twice)
			}
		}
	})
}
