package switchboard_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// endToEndLines are headers that two trusted ends may put in any message.
var endToEndLines = []string{
	"Accept: application/sdp, text/*;q=0.5", `Accept-Contact: *;+g.3gpp.icsi-ref="a,b";require`, "Accept-Language: ja", "Alert-Info: <urn:alert:service:call-waiting>",
	"Allow-Events: conference", `Authorization: Digest username="a", nonce="1,2"`, "Call-Info: <cid:x>;purpose=EmergencyCallData.DeviceInfo",
	"Date: Sat, 13 Nov 2010 23:29:00 GMT", `Feature-Caps: *;+g.3gpp.srvcc`, "Geolocation-Routing: yes", "Identity: a.b.c;info=<https://a.test/c>",
	"Info-Package: x", "MIME-Version: 1.0", "Min-Expires: 60", "P-Access-Network-Info: 3GPP-E-UTRAN-FDD", "P-Asserted-Identity: <tel:+81333333333>",
	"P-Asserted-Identity: <sip:a@a.test>", "Privacy: id", `Reason: Q.850;cause=16;text="a, b"`, "Recv-Info: ", "Refer-To: <sip:c@a.test?Replaces=1%3Bto-tag%3D2>",
	"Resource-Priority: ets.0", "Server: x/1", "Session-ID: ab30;remote=0000", "Subject: 火事", "User-Agent: x/1", "User-to-User: 00;encoding=hex",
	`Warning: 399 a "b"`, `WWW-Authenticate: Digest realm="a", qop="auth"`, "x-own: 1", "X-Own: 2", "X-Empty: ",
}

// headersOfALeg are compared in other ways, or not at all.
var headersOfALeg = []string{
	"Via", "Route", "From", "To", "Call-ID", "CSeq", "Max-Forwards", "Contact", "Allow", "Supported", "Require", "Content-Type",
	"Session-Expires", "Min-SE", "P-Early-Media", "History-Info", "P-Charge-Info",
}

// wireCheck fills messages at random, and compares each with what comes out at the other end.
type wireCheck struct {
	trunk
	random *rand.Rand
}

func someOf(random *rand.Rand, all ...string) []string {
	return slices.DeleteFunc(slices.Clone(all), func(string) bool { return random.IntN(3) > 0 })
}

// cargo fills a message, after any SDP has been put in it, and keeps it in sent.
func (c wireCheck) cargo(peer *siptest.Peer, sent **sipmsg.Message) siptest.Option {
	return func(m *sipmsg.Message) {
		*sent = m
		with(someOf(c.random, endToEndLines...)...)(m)
		for _, name := range []string{"Require", "Supported"} {
			if tags := someOf(c.random, "uui", "norefersub", "resource-priority", "x-own"); len(tags) > 0 && m.Method != sipmsg.Bye && m.Method != sipmsg.Cancel {
				m.Headers.Add(name, strings.Join(tags, ","))
			}
		}
		if method := m.Headers.Get("CSeq"); !m.Status.IsFailure() && slices.ContainsFunc([]string{"INVITE", "UPDATE", "REFER", "SUBSCRIBE", "NOTIFY", "OPTIONS"},
			func(hasContact string) bool { return strings.HasSuffix(method, hasContact) }) {
			tagged(peer, strings.Join(someOf(c.random, mmtelTags, imeiTag, focusTags), ""))(m)
		}
		body, _ := m.Content()
		for i := range c.random.IntN(3) {
			data := []byte{0}
			for range c.random.IntN(40) {
				data = append(data, "\r\n- \x00\xffa"[c.random.IntN(7)])
			}
			body.Other = append(body.Other, sipmsg.Part{Data: data, Headers: sipmsg.Headers{
				{Name: "Content-Type", Value: "application/x-own;v=1"}, {Name: "Content-ID", Value: fmt.Sprintf("<%d@a.test>", i)},
			}})
		}
		if m.Method != sipmsg.Cancel {
			m.Headers = m.Headers.Without("Content-Type")
			m.SetContent(body)
		}
	}
}

// essence is all of a message that the far end is owed.
func essence(m *sipmsg.Message) string {
	var out strings.Builder
	if m.Status.IsFailure() {
		fmt.Fprintln(&out, m.Summary())
	}
	fmt.Fprintf(&out, "%q\n", m.Headers.Without(slices.Concat(headersOfALeg, sipmsg.ContentHeaders)...))
	for _, name := range []string{"Require", "Supported"} {
		fmt.Fprintln(&out, name, slices.DeleteFunc(slices.Collect(m.Headers.Values(name)), func(tag string) bool {
			return slices.Contains([]string{"100rel", "timer", "precondition", "199", "histinfo"}, tag)
		}))
	}
	contact, _ := sipmsg.ParseAddress(m.Headers.Get("Contact"))
	body, _ := m.Content()
	_, afterOrigin, _ := strings.Cut(string(body.SDP.Bytes()), "s=")
	fmt.Fprintf(&out, "%v %s\n%q\n%q", m.Headers.Has("Contact"), contact.Params.FeatureTags(), afterOrigin, body.Other)
	return out.String()
}

func (c wireCheck) compare(sent *sipmsg.Message, got *siptest.Message) *siptest.Message {
	c.T.Helper()
	if in, out := essence(sent), essence(got.Message); in != out {
		c.T.Errorf("%v went in as\n%s\nand came out as\n%s", got, in, out)
	}
	return got
}

func (c wireCheck) failure() sipmsg.Status {
	return []sipmsg.Status{400, 401, 403, 406, 407, 413, 415, 417, 420, 421, 424, 469, 486, 488, 489, 500, 580, 603}[c.random.IntN(18)]
}

func (c wireCheck) call(dial dialFunc) {
	var sent *sipmsg.Message
	invite := dial(c.cargo(c.alice, &sent))
	onward := c.compare(sent, c.hop.Expect("INVITE"))
	for _, status := range []sipmsg.Status{181, 182, 183} {
		if c.random.IntN(2) == 0 {
			onward.Respond(status, c.cargo(c.hop, &sent))
			c.compare(sent, invite.Expect(status))
		}
	}
	switch c.random.IntN(5) {
	case 0:
		status := c.failure()
		c.fail(onward, status, c.cargo(c.hop, &sent))
		c.compare(sent, invite.Expect(status))
	case 1:
		onward.Respond(100)
		invite.Cancel(c.cargo(c.alice, &sent)).Expect(200)
		invite.Expect(487)
		c.compare(sent, c.hop.Expect("CANCEL")).Respond(200)
		c.fail(onward, 487)
	default:
		callee := callEnd{onward.Respond(200, c.hop.SDP(), c.cargo(c.hop, &sent)), c.hop}
		callee.Expect("ACK")
		c.converse(callEnd{c.compare(sent, invite.Expect(200)).Ack(), c.alice}, callee)
	}
}

func (c wireCheck) converse(from, to callEnd) {
	var request, response *sipmsg.Message
	for range 12 {
		if c.random.IntN(2) == 0 {
			from, to = to, from
		}
		method, status := methodsInDialog[c.random.IntN(len(methodsInDialog))], sipmsg.OK
		if c.random.IntN(3) == 0 {
			status = c.failure()
		}
		offer, answer := with(), with()
		if method == sipmsg.Update && !status.RefusesContent() { // a bare refresh fails on one leg only
			if offer = from.peer.SDP(); status.IsSuccess() {
				answer = to.peer.SDP()
			}
		}
		charging := with("P-Charging-Vector: icid-value=1;term-ioi=far.test")
		req, res := from.exchange(to, method, allOf(offer, c.cargo(from.peer, &request)), status, allOf(answer, charging, c.cargo(to.peer, &response)))
		c.compare(request, req)
		c.compare(response, res)
	}
	from.HangUp(c.cargo(from.peer, &request))
	c.compare(request, to.Expect("BYE")).Respond(200)
}

func TestWhatGoesIntoARelayedCallComesOut(t *testing.T) {
	t.Parallel()
	for seed, kind := range slices.Sorted(maps.Keys(relayKinds)) {
		trunkRun(t, kind, func(s trunk) {
			check, dial := wireCheck{s, rand.New(rand.NewPCG(uint64(seed), 0))}, relayKinds[kind](s)
			for range 10 {
				check.call(dial)
			}
		})
	}
}
