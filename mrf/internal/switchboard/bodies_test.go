package switchboard_test

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/textproto"
	"slices"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const (
	pidf         = "<presence>\n<tuple/>\r\n</presence>"
	pidfHeaders  = "Content-Type: application/pidf+xml\r\nContent-ID: <here@a.test>\r\nContent-Disposition: by-reference;handling=optional\r\n"
	pidfPart     = pidfHeaders + "\r\n" + pidf + "\r\n"
	sdpPart      = "Content-Type: application/sdp\r\n\r\nSDP\r\n"
	mixedWithB   = "multipart/mixed;boundary=b"
	geolocation  = "Geolocation: <cid:here@a.test>"
	sdpThenPIDF  = "--b\r\n" + sdpPart + "--b\r\n" + pidfPart
	closingLineB = "--b--\r\n"
)

// flawedBody holds SDP and a location, for a reader that looks for their plain meaning.
type flawedBody struct{ contentType, text string }

var flawedBodies = map[string]flawedBody{
	"no flaw":                  {mixedWithB, sdpThenPIDF + closingLineB},
	"no closing boundary":      {mixedWithB, strings.TrimSuffix(sdpThenPIDF, "\r\n")},
	"the same, with SDP last":  {mixedWithB, "--b\r\n" + pidfPart + "--b\r\n" + sdpPart},
	"closed without dashes":    {mixedWithB, sdpThenPIDF + "--b\r\n"},
	"closed on the last line":  {mixedWithB, strings.TrimSuffix(sdpThenPIDF, "\r\n") + closingLineB},
	"bare LF":                  {mixedWithB, "--b\nContent-Type: application/sdp\n\nSDP\n--b\n" + strings.ReplaceAll(pidfHeaders, "\r", "") + "\n" + pidf + "\n--b--\n"},
	"no boundary parameter":    {"multipart/mixed", sdpThenPIDF + closingLineB},
	"a wrong one":              {"multipart/mixed; boundary=--b", sdpThenPIDF + closingLineB},
	"a quoted one":             {`Multipart/Mixed; Boundary="b 1;="`, strings.ReplaceAll(sdpThenPIDF+closingLineB, "--b", "--b 1;=")},
	"one that lacks quotes":    {"multipart/mixed;boundary=----=_1", strings.ReplaceAll(sdpThenPIDF+closingLineB, "--b", "------=_1")},
	"a preamble and epilogue":  {mixedWithB, "This is MIME.\r\n\r\n" + sdpThenPIDF + closingLineB + "The end."},
	"nested SDP":               {mixedWithB, "--b\r\nContent-Type: multipart/alternative;boundary=c\r\n\r\n--c\r\n" + sdpPart + "--c--\r\n--b\r\n" + pidfPart + closingLineB},
	"a nested, open location":  {mixedWithB, "--b\r\n" + sdpPart + "--b\r\nContent-Type: multipart/related;boundary=c\r\n\r\n--c\r\n" + pidfPart + closingLineB},
	"a part with no headers":   {mixedWithB, "--b\r\n\r\nhello\r\n--b\r\nhello\r\n" + sdpThenPIDF + closingLineB},
	"SDP with no headers":      {mixedWithB, "--b\r\n\r\nSDP\r\n--b\r\n" + pidfPart + closingLineB},
	"no line after a header":   {mixedWithB, "--b\r\nContent-Type: application/sdp\r\nSDP\r\n--b\r\n" + pidfPart + closingLineB},
	"a broken header line":     {mixedWithB, "--b\r\n" + sdpPart + "--b\r\nno colon\r\n" + pidfPart + closingLineB},
	"a length on the SDP part": {mixedWithB, "--b\r\nContent-Length: 5\r\n" + sdpPart + "--b\r\n" + pidfPart + closingLineB},
}

func (b flawedBody) from(peer *siptest.Peer) siptest.Option {
	return allOf(with(geolocation), siptest.Body(b.contentType, strings.Replace(b.text, "SDP", peer.Description(peer.RTP), 1)))
}

type strictPart struct {
	header textproto.MIMEHeader
	data   string
}

// readStrictly returns the single parts of a body, as a reader that forgives nothing sees them.
func readStrictly(tb testing.TB, header textproto.MIMEHeader, data []byte) (parts []strictPart) {
	tb.Helper()
	if !strings.HasPrefix(strings.ToLower(header.Get("Content-Type")), "multipart/") {
		return []strictPart{{header, string(data)}}
	}
	_, params, err := mime.ParseMediaType(header.Get("Content-Type"))
	for reader := multipart.NewReader(bytes.NewReader(data), params["boundary"]); err == nil; {
		var part *multipart.Part
		if part, err = reader.NextRawPart(); err == nil {
			var inner []byte
			inner, err = io.ReadAll(part)
			parts = append(parts, readStrictly(tb, part.Header, inner)...)
		}
	}
	if !errors.Is(err, io.EOF) || errors.Unwrap(err) != nil {
		tb.Errorf("%v in %q:\n%s", err, header.Get("Content-Type"), data)
	}
	return parts
}

// wantLocation checks that the location resolves, beside the SDP of a peer if there is one.
func (s trunk) wantLocation(m *siptest.Message, author *siptest.Peer) *siptest.Message {
	s.T.Helper()
	parts := readStrictly(s.T, textproto.MIMEHeader{"Content-Type": {m.Header("Content-Type")}}, m.Body)
	if !slices.ContainsFunc(parts, func(p strictPart) bool {
		return p.data == pidf && p.header.Get("Content-ID") == "<here@a.test>" && p.header.Get("Content-Disposition") == "by-reference;handling=optional"
	}) {
		s.T.Errorf("%v lacks the location:\n%s", m, m.Body)
	}
	if author != nil && !slices.ContainsFunc(parts, func(p strictPart) bool {
		return p.header.Get("Content-Type") == sipmsg.SDPType && p.header.Get("Content-Length") == "" && strings.Contains(p.data, "c=IN IP4 "+author.RTP.Addr().String())
	}) {
		s.T.Errorf("%v lacks the SDP:\n%s", m, m.Body)
	}
	return m.Want(geolocation)
}

func TestAMultipartBodyIsServedWhereverItsMeaningIsPlain(t *testing.T) {
	t.Parallel()
	for name, body := range flawedBodies {
		trunkRun(t, name, func(s trunk) {
			s.call(s.server.URI("echo", ""), body.from(s.alice)).Expect(200).Ack().HangUp()

			invite := s.call(sosURN, body.from(s.alice))
			callee := callEnd{s.wantLocation(s.hop.Expect("INVITE"), s.alice).Respond(183, body.from(s.hop)), s.hop}
			s.wantLocation(invite.Expect(183), s.hop)
			callee.Respond(200, body.from(s.hop)).Expect("ACK")
			caller := callEnd{s.wantLocation(invite.Expect(200), s.hop).Ack(), s.alice}
			for _, method := range []sipmsg.Method{"INVITE", "UPDATE"} {
				req, res := caller.exchange(callee, method, body.from(s.alice), 200, body.from(s.hop))
				s.wantLocation(req, s.alice)
				s.wantLocation(res, s.hop)
			}
			caller.hangUpOn(callee)
		})
	}
}

func TestALocationWithNoOfferIsRelayed(t *testing.T) {
	onEveryRelay(t, func(s trunk, dial dialFunc) {
		alone := allOf(with("Content-ID: <here@a.test>"), siptest.Body("application/pidf+xml", pidf))
		invite := dial(alone)
		onward := s.hop.Expect("INVITE").Want("Content-Type: application/pidf+xml", "Content-ID: <here@a.test>")
		s.wantBody(onward, pidf)
		callee := callEnd{onward.Respond(200, s.hop.SDP()), s.hop}
		caller := callEnd{invite.Expect(200).WantSDP().Ack(s.alice.SDP()), s.alice}
		callee.Expect("ACK").WantSDP("c=IN IP4 " + s.alice.RTP.Addr().String())

		req, _ := caller.exchange(callee, "UPDATE", allOf(with(geolocation), siptest.Body(mixedWithB, "--b\r\n"+pidfHeaders+"\r\n"+pidf)), 200, with())
		s.wantLocation(req, nil)
		caller.hangUpOn(callee)
	})
}

func TestANewLocationInAnUpdateReachesTheAnsweringPoint(t *testing.T) {
	t.Parallel()
	location := allOf(with(geolocation), siptest.Body(mixedWithB, "--b\r\n"+pidfPart+closingLineB))
	trunkRun(t, "while it rings", func(s trunk) {
		invite := s.call(sosURN)
		onward := s.hop.Expect("INVITE")
		callee := callEnd{onward.Respond(180), s.hop}
		caller := callEnd{invite.Expect(180).Dialog, s.alice}
		req, _ := caller.exchange(callee, "UPDATE", location, 200, with())
		s.wantLocation(req, nil)
		caller.exchange(callee, "UPDATE", with("Require: uui"), 420, with())
		s.decline(invite, onward)
	})
	trunkRun(t, "if it takes no UPDATE", func(s trunk) {
		caller, callee := s.putThrough(s.call(sosURN), noUpdate)
		update := caller.Send("UPDATE", location)
		s.wantLocation(callee.Expect("INVITE"), s.alice).Respond(200, s.hop.SDP(), noUpdate).Expect("ACK")
		update.Expect(200).WantNoBody()
		caller.hangUpOn(callee)
	})
}

func (s trunk) wantBody(m *siptest.Message, want string) *siptest.Message {
	s.T.Helper()
	if string(m.Body) != want {
		s.T.Errorf("%v has the body\n%q, want\n%q", m, m.Body, want)
	}
	return m
}

func TestAMultipartKeepsItsLayout(t *testing.T) {
	fromEitherEnd(t, func(s trunk, from, to callEnd) {
		const (
			related = `multipart/related;type="application/rlmi+xml";start="<1>";boundary="b"`
			whole   = "preamble\r\n--b\r\ncontent-id:<1>\r\nX-A: 1\r\nX-A: 2\r\n\r\none\r\n--b \r\n" + pidfPart + closingLineB
		)
		req, _ := from.exchange(to, "NOTIFY", siptest.Body(related, whole), 200, with())
		s.wantBody(req, whole).Want("Content-Type: " + related)

		const beforeSDP = "--b\r\nX-B: 1\r\ncontent-id: <1>\r\nX-B: 2\r\n\r\none\r\n--b\r\nContent-Type: application/sdp\r\nContent-ID: <2>\r\n\r\n"
		req, _ = from.exchange(to, "INVITE", siptest.Body(related, beforeSDP+from.peer.Description(from.peer.RTP)+"\r\n"+closingLineB), 200, with())
		s.wantBody(req, beforeSDP+req.SDP()+"\r\n"+closingLineB).Want("Content-Type: " + related).WantSDP("o=- ")
	})
}

func TestAnOfferThatWeCannotReadIsPutThrough(t *testing.T) {
	t.Parallel()
	const scrambled = "\x1f\x8b\x08\x00\r\no=\xff\nm=\x00\r\n"
	for name, headers := range map[string][]string{
		"compressed SDP":         {"Content-Type: application/sdp", "Content-Encoding: gzip"},
		"a compressed multipart": {"Content-Type: " + mixedWithB, "Content-Encoding: deflate"},
		"encrypted":              {"Content-Type: application/pkcs7-mime;smime-type=enveloped-data"},
		"no boundaries":          {"Content-Type: " + mixedWithB},
		"no type":                nil,
	} {
		body := allOf(siptest.Body("", scrambled), without("Content-Type"), with(headers...))
		for _, uri := range []string{sosURN, trunkB} {
			trunkRun(t, name+" to "+uri, func(s trunk) {
				s.forward(config.Always).Guidance = "hello"
				invite := s.call(uri, body)
				callee := callEnd{s.wantBody(s.hop.Expect("INVITE"), scrambled).Want(headers...).Respond(200, s.hop.SDP()), s.hop}
				callee.Expect("ACK").WantNoBody()
				caller := callEnd{invite.Expect(200).WantSDP("m=audio 4000").Ack(), s.alice}

				req, res := callee.exchange(caller, "INVITE", with(), 200, body)
				req.WantSDP("m=audio 4000")
				s.wantBody(res, scrambled).Want(headers...)
				caller.hangUpOn(callee)
			})
		}
	}
	for name, body := range map[string]func(*siptest.Peer) siptest.Option{
		"not SDP at all":   func(*siptest.Peer) siptest.Option { return siptest.Body(sipmsg.SDPType, "help") },
		"SDP with no type": func(p *siptest.Peer) siptest.Option { return allOf(p.SDP(), without("Content-Type")) },
	} {
		trunkRun(t, name, func(s trunk) {
			invite := s.call(sosURN, body(s.alice))
			callee := callEnd{s.hop.Expect("INVITE").Want("Content-Type: application/sdp").Respond(200, s.hop.SDP()), s.hop}
			callee.Expect("ACK")
			callEnd{invite.Expect(200).WantSDP("m=audio 4000").Ack(), s.alice}.hangUpOn(callee)
		})
	}
}

func TestAcceptLetsTheTwoEndsAgreeOnBodies(t *testing.T) {
	onEveryRelay(t, func(s trunk, dial dialFunc) {
		lines := []string{"Accept: application/sdp, application/pidf+xml", "Accept-Language: ja", "Recv-Info: g.3gpp.ussd", "Allow-Events: refer"}
		accepts := allOf(with(lines...), with("Accept-Encoding: gzip"))
		invite := dial(accepts)
		callee := callEnd{s.hop.Expect("INVITE").Want(lines...).WantNo("Accept-Encoding").Respond(200, s.hop.SDP(), accepts), s.hop}
		callee.Expect("ACK")
		caller := callEnd{invite.Expect(200).Want(lines...).WantNo("Accept-Encoding").Ack(), s.alice}
		req, res := caller.exchange(callee, "SUBSCRIBE", accepts, 415, accepts)
		req.Want(lines...).Want("Accept-Encoding: gzip")
		res.Want(lines...).Want("Accept-Encoding: gzip")
		caller.hangUpOn(callee)
	})
}

func TestSDPInAFailureCrosses(t *testing.T) {
	onEveryRelay(t, func(s trunk, dial dialFunc) {
		const abilities = "m=audio 0 RTP/AVP 8"
		invite := dial()
		s.fail(s.hop.Expect("INVITE"), 488, s.hop.SDP(abilities))
		invite.Expect(488).WantSDP(abilities)

		caller, callee := s.putThrough(dial())
		_, res := caller.exchange(callee, "INVITE", with(), 488, s.hop.SDP(abilities))
		res.WantSDP(abilities)
		caller.hangUpOn(callee)
	})
}
