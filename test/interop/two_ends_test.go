package interop

import (
	"bytes"
	"strings"
	"testing"
	"text/template"

	"github.com/ims-mrf/mrf/test/internal/rig"
)

// twoEnds is what testdata/two-ends-caller.xml and two-ends-callee.xml are filled in with.
type twoEnds struct {
	URI     string
	Offers  bool // beside the location, in a multipart body with no closing boundary
	Refuses bool
}

func (twoEnds) Location() string { return `<presence entity="pres:caller@example.test"/>` }

func (twoEnds) CallerTags() string {
	return `;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel";video;+sip.instance="<urn:gsma:imei:35000000-000000-0>"`
}

func (c twoEnds) scenario(t *testing.T, name string) []byte {
	t.Helper()
	var scenario bytes.Buffer
	parsed, err := template.ParseFiles("testdata/"+name, "testdata/parts.xml")
	if err == nil {
		err = parsed.Execute(&scenario, c)
	}
	if err != nil {
		t.Fatal(err)
	}
	return scenario.Bytes()
}

func TestWhatConcernsOnlyTheTwoEndsCrosses(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]twoEnds{
		"an emergency call":    {URI: policeURN, Offers: true},
		"one with no offer":    {URI: policeURN},
		"a translated call":    {URI: dialledURI, Offers: true},
		"the callee's own 420": {URI: dialledURI, Offers: true, Refuses: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			far := rig.Answer(t, c.scenario(t, "two-ends-callee.xml"))
			server := serve(t, rig.IPv4, nextHop(far.SIP)+"rules:\n  - translate: {to: \""+target+"\"}\n")
			caller, callee := rig.Dial(t, c.scenario(t, "two-ends-caller.xml"), server.SIP, false).Ladder(), far.Ladder()
			const ourMethods = "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE"
			ourContact := "<sip:mrf@" + server.SIP.String() + ">"

			invite := callee.First(t, "INVITE")
			wantHeader(t, invite, "Require", "resource-priority")
			wantHeader(t, invite, "Contact", ourContact+c.CallerTags())
			wantHeader(t, invite, "Allow", ourMethods+", NOTIFY")
			if c.Offers {
				_, boundary, _ := strings.Cut(invite.Header("Content-Type"), "boundary=")
				wantLines(t, invite, "v=0", "Content-ID: <here@example.test>", c.Location(), "--"+boundary+"--")
			} else if wantHeader(t, invite, "Content-ID", "<here@example.test>"); strings.TrimSpace(invite.Body()) != c.Location() {
				t.Errorf("the body is %q, want the location", invite.Body())
			}
			if c.Refuses {
				wantHeader(t, caller.First(t, "420 INVITE"), "Unsupported", "resource-priority")
				wantHeader(t, caller.First(t, "420 INVITE"), "Warning", `399 callee "no priorities"`)
				return
			}
			ok := caller.First(t, "200 INVITE")
			wantHeader(t, ok, "Contact", ourContact+";isfocus")
			wantHeader(t, ok, "Allow", ourMethods+", REFER")
			wantHeader(t, ok, "Supported", "100rel, timer, precondition, norefersub")
			wantHeader(t, callee.First(t, "REFER"), "Require", "norefersub")
			wantHeader(t, callee.First(t, "REFER"), "Contact", ourContact+c.CallerTags())
			wantHeader(t, caller.First(t, "202 REFER"), "Contact", ourContact+";isfocus")
		})
	}
}

func TestOptionsGetsAContactForItsTransport(t *testing.T) {
	t.Parallel()
	server := serve(t, rig.IPv4, "  advertise: 192.0.2.7\n")
	_, port, _ := strings.Cut(server.SIP.String(), ":")
	for params, overTCP := range map[string]bool{"": false, ";transport=tcp": true} {
		ladder := rig.Dial(t, twoEnds{}.scenario(t, "options.xml"), server.SIP, overTCP).Ladder()
		wantHeader(t, ladder.First(t, "200 OPTIONS"), "Contact", "<sip:mrf@192.0.2.7:"+port+params+">")
	}
}
