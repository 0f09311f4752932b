package switchboard_test

import (
	"fmt"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// In these texts LF stands for CRLF and BARE_LF for LF. ID and LENGTH are filled in.
const (
	plainURI  = "sip:annc@127.0.0.1;play=hello"
	plainVia  = "Via: SIP/2.0/UDP 127.0.2.1:5060;branch=z9hG4bKID\n"
	plainFrom = "From: <sip:pat@example.test>;tag=7\n"
	plainTo   = "To: <sip:annc@example.test>\n"
	plainSDP  = "v=0\no=- 1 1 IN IP4 127.0.2.1\ns=-\nc=IN IP4 127.0.2.1\nt=0 0\nm=audio 4000 RTP/AVP 0\n"

	plainInvite = "INVITE " + plainURI + " SIP/2.0\n" + plainVia + "Max-Forwards: 70\n" + plainFrom + plainTo +
		"Call-ID: ID\nCSeq: 1 INVITE\nContact: <sip:pat@127.0.2.1>\nContent-Type: application/sdp\nContent-Length: LENGTH\n\n" + plainSDP
)

// edited is plainInvite with each old text replaced by the new one that follows it.
func edited(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plainInvite) }

func plus(lines string) string { return edited("Call-ID", lines+"\nCall-ID") }

func asMethod(method string, pairs ...string) string {
	return edited(append(pairs, "INVITE", method)...)
}

func asResponse(statusLine string, pairs ...string) string {
	return edited(append(pairs, "INVITE "+plainURI+" SIP/2.0", statusLine)...)
}

func onTheWire(text, id string) []byte {
	text = strings.NewReplacer("\n", "\r\n", "BARE_LF", "\n", "Call-ID", "Call-ID", "ID", id).Replace(text)
	_, body, _ := strings.Cut(text, "\r\n\r\n")
	return []byte(strings.Replace(text, "LENGTH", fmt.Sprint(len(body)), 1))
}

const unanswered sipmsg.Status = 0

// tortures begin with the section of RFC 4475 whose kind of message they are.
var tortures = []struct {
	name string
	want sipmsg.Status
	text string
}{
	{"3.1.1.1 folds, spaces and case", 200, edited(
		plainVia, "v :  SIP  / 2.0\n /UDP\n\t127.0.2.1 : 5060 ;\n BRANCH = z9hG4bKID ,\n SIP/2.0/TCP hop.test\n",
		plainFrom, "fROM   : \"P \\\\\\\" T\"   <sip:pat@example.test>\n ;\n tag = 7\n", plainTo, "TO :\n sip:annc@example.test ; x\n",
		"CSeq: 1 ", "s :\nOdd: ;;,,;\ncseq: 0001\n  ", "70", "0070", "Content-Length: ", "l  :\n ")},
	{"3.1.1.2 every token character in the method", 501, asMethod("x-.!%*_+`'~")},
	{"3.1.1.2 every character elsewhere", 200, edited(
		plainFrom, "From: a~b` c'+_ <sip:p&=+$,;?/:pw&=+$,@example.test>;p*!=\"電話\";tag=_~`'*.%\n",
		plainTo, "To: \"\\\x07\\\x00\\\x7f\" <sip:annc@example.test>\nX-!.%*+_`'~: \ufeff音\n", "Call-ID: ID", `Call-ID: ID()<>:\"/[]?{}@~`)},
	{"3.1.1.3 escapes", 200, edited(plainURI, "sip:%61nn%63@127.0.0.1;play=h%65llo", "pat@127.0.2.1", "p%20t@127.0.2.1;%6cr;n=%25%34")},
	{"3.1.1.4 escaped NUL", 200, edited("pat@", "p%00t@")},
	{"3.1.1.5 a method has no escapes", 501, asMethod("INV%49TE")},
	{"3.1.1.5 nor has a header name", 200, plus("Requ%69re: nothing")},
	{"3.1.1.6 no space before <", 200, edited("From: <", "From: pat<")},
	{"3.1.1.7 long values", 200, edited("tag=7", "tag="+strings.Repeat("7", 900), "Max-Forwards",
		strings.Repeat("v: SIP/2.0/TCP hop.test\n", 69)+"X-"+strings.Repeat("n", 900)+": "+strings.Repeat("v", 50_000)+"\nMax-Forwards")},
	{"3.1.1.8 a second request in the datagram", 200, edited("LENGTH", fmt.Sprint(len(onTheWire(plainSDP, "")))) + asMethod("BYE", "LENGTH", "0")},
	{"3.1.1.9 semicolon in the user", 200, asMethod("OPTIONS", plainURI, "sip:pat;at=x%40y.test@127.0.0.1")},
	{"3.1.1.10 unknown transports", 200, plus("Via: SIP/2.0/SCTP a.test;branch=z9hG4bKa\nVia: SIP/2.0/PIGEON b.test;branch=z9hG4bKb")},
	{"3.1.1.11 multipart with a binary part", 200, edited("application/sdp", `multipart/mixed;boundary="b 1"`, plainSDP,
		"--b 1\nContent-Type: application/isup\n\n\x01\x00\xffBARE_LF\r\n--b 1\nContent-Type: application/sdp\n\n"+plainSDP+"\n--b 1--\n")},
	{"3.1.1.12 unusual reason phrase", unanswered, asResponse("SIP/2.0 200 = 了解 * 2")},
	{"3.1.1.13 empty reason phrase", unanswered, asResponse("SIP/2.0 100 ")},

	{"3.1.2.1 stray separators in Via", 400, edited("z9hG4bKID", "z9hG4bKID;;,;,,")},
	{"3.1.2.2 body shorter than its length", 400, edited("LENGTH", "5000")},
	{"3.1.2.3 negative length", 400, edited("LENGTH", "-12")},
	{"3.1.2.4 huge CSeq", 400, edited("CSeq: 1", "CSeq: 99999999999999999999")},
	{"3.1.2.4 huge Max-Forwards", 400, edited("70", "256")},
	{"3.1.2.4 huge Expires", 200, plus("Expires: " + strings.Repeat("9", 60))},
	{"3.1.2.5 huge numbers in a response", unanswered, asResponse("SIP/2.0 503 No", "CSeq: 1", "CSeq: 99999999999999999999")},
	{"3.1.2.6 open quote", 400, edited("To: <", `To: "Annc <`)},
	{"3.1.2.7 Request-URI in <>", 400, edited(plainURI, "<"+plainURI+">")},
	{"3.1.2.8 space in the Request-URI", 400, edited(";play", "; play")},
	{"3.1.2.9 two spaces in the request line", 400, edited("INVITE sip", "INVITE  sip")},
	{"3.1.2.10 space after the request line", 400, edited(" SIP/2.0\n", " SIP/2.0 \n")},
	{"3.1.2.11 headers in the Request-URI", 200, asMethod("OPTIONS", plainURI, "sip:127.0.0.1?Require=nothing")},
	{"3.1.2.12 Date in local time", 200, plus("Date: Tue, 03 Mar 2026 09:00:00 JST")},
	{"3.1.2.13 Contact with headers and no <>", 200, edited("<sip:pat@127.0.2.1>", "sip:pat@127.0.2.1?Subject=x")},
	{"3.1.2.14 spaces inside <>", 200, edited(plainTo, "To: < sip:annc@example.test >\n")},
	{"3.1.2.15 comma in a bare display name", 200, edited("From: <", "From: Doe, Pat <")},
	{"3.1.2.16 unknown version", 505, edited("SIP/2.0", "SIP/3.1")},
	{"3.1.2.17 CSeq of another method", 400, edited("1 INVITE", "1 OPTIONS")},
	{"3.1.2.18 the same, of an unknown method", 400, edited("INVITE sip", "WHISTLE sip")},
	{"3.1.2.19 huge status", unanswered, asResponse("SIP/2.0 4294967496 OK")},

	{"3.2.1 branch is only the cookie", 200, edited("z9hG4bKID", "z9hG4bK")},
	{"3.2.1 and is so again in another call", 200, edited("z9hG4bKID", "z9hG4bK")},

	{"3.3.1 no From or To", 400, edited(plainFrom, "", plainTo, "")},
	{"3.3.1 no Call-ID", 400, edited("Call-ID: ID\n", "")},
	{"3.3.1 no Via", unanswered, edited(plainVia, "")},
	{"3.3.2 unknown scheme", 416, edited(plainURI, "carrier-pigeon:loft/7")},
	{"3.3.3 known but foreign scheme", 416, edited(plainURI, "xmpp://host.test:5222")},
	{"3.3.4 foreign schemes in From and To", 200, edited("sip:pat@example.test", "http://example.test/pat", "sip:annc@example.test", "isbn:123")},
	{"3.3.5 unknown extension", 420, plus("Require: 100rel, telepathy\nProxy-Require: levitation")},
	{"3.3.6 unknown body type", 415, edited("application/sdp", "application/x-riddle")},
	{"3.3.7 unknown authorization", 405, asMethod("REGISTER", "Call-ID", "Authorization: Wink eye=left\nCall-ID")},
	{"3.3.8 two of a single header", 400, plus("To: <sip:other@example.test>\nCSeq: 2 INVITE")},
	{"3.3.9 two lengths", 400, plus("l: 3")},
	{"3.3.10 response with a broadcast Via", unanswered, asResponse("SIP/2.0 200 OK", "Max-Forwards", "Via: SIP/2.0/UDP 255.255.255.255\nMax-Forwards")},
	{"3.3.11 no hops left", 200, asMethod("OPTIONS", "70", "0")},
	{"3.3.12 REGISTER with a Contact parameter", 405, asMethod("REGISTER", "<sip:pat@127.0.2.1>", "sip:pat@127.0.2.1;odd")},
	{"3.3.13 REGISTER with a URI parameter", 405, asMethod("REGISTER", "127.0.2.1>", "127.0.2.1;odd>")},
	{"3.3.14 REGISTER with an escaped header", 405, asMethod("REGISTER", "127.0.2.1>", "127.0.2.1?Route=%3Csip:a.test%3E>")},
	{"3.3.15 SDP is not accepted", 406, plus("Accept: text/x-riddle")},

	{"3.4.1 RFC 2543", 200, edited(";branch=z9hG4bKID", "", ";tag=7", "", "Max-Forwards: 70\n", "",
		"Contact: <sip:pat@127.0.2.1>\n", "", "Content-Length: LENGTH\n", "")},

	{"quoted Via parameter", 200, edited(";branch", `;oc-algo="loss,rate";branch`)},
	{"Contact with a quoted list", 200, edited("127.0.2.1>", `127.0.2.1>;methods="INVITE, BYE"`)},
	{"compact Session-Expires", 422, plus("k: timer\nx: 5")},
	{"broken Referred-By", 200, plus("b: <<<")},
	{"upper-case and repeated parameters", 200, edited("play=hello", "PLAY=hello;play=missing")},
	{"quoted URI parameter", 400, edited("play=hello", `play="a;b"`)},
	{"empty Content-Type", 400, edited("application/sdp", "")},
	{"CRLF before the request", 200, "\n\n" + edited("Content-Length: LENGTH\n", "")},
	{"LF alone ends the lines", 400, edited("\n", "BARE_LF")},
	{"CR inside a header", 400, edited("tag=7", "tag=7\rInjected: yes")},
	{"escaped CRLF in a parameter", 400, edited("hello", "x%0D%0AInjected:%20yes")},
	{"space in a header name", 400, plus("Two Words: x")},
	{"empty To tag", 400, edited("annc@example.test>", "annc@example.test>;tag=")},
	{"open quote after To", 400, edited("annc@example.test>", `annc@example.test>;x="`)},
	{"two addresses in To", 400, edited("annc@example.test>", "annc@example.test>, <sip:b@example.test>")},
	{"broken ACK", unanswered, asMethod("ACK", "LENGTH", "-1")},
	{"1,000 headers", 200, plus(strings.Repeat("a:\n", 990) + "a:")},
	{"1,001 headers", 513, plus(strings.Repeat("a:\n", 991) + "a:")},
	{"SDP that is none", 400, edited(plainSDP, "hello\n")},
	{"SDP in disorder, with fax", 200, edited("s=-\n", "b=X:1.5 \n", "m=audio", "m=image 0 udptl t38BARE_LF \nm=audio", "AVP 0\n", "AVP 0")},
	{"status with no space after it", unanswered, asResponse("SIP/2.0 200")},
	{"empty datagram", unanswered, ""},
	{"CRLF keep-alive", unanswered, "\n\n"},
	{"NUL keep-alive", unanswered, "\x00\x00\x00\x00"},
	{"STUN binding request", unanswered, "\x00\x01\x00\x00\x21\x12\xa4\x42twelve bytes"},
}
