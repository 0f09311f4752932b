package switchboard_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const (
	maxFuzzedResponses = 12
	fuzzedSDP          = "v=0\no=- 1 1 IN IP4 127.0.1.3\ns=-\nc=IN IP4 127.0.1.3\nt=0 0\nm=audio 4000 RTP/AVP 0\n"
)

// The bits of a fuzzed call's scene.
const (
	fuzzGateway = 1 << iota
	fuzzNoOffer
	fuzzNo100rel
	fuzzDuringGuidance
	fuzzKeepOwn
	fuzzFailurePrompt
	fuzzCallerCancels
)

// FuzzCalleeResponses forwards a call to a callee that plays a script of responses, parted by
// "--". Each is a line with its status, To tag and delay in milliseconds, then header lines,
// and after an empty line its SDP. The World checks that nothing is left.
func FuzzCalleeResponses(f *testing.F) {
	const reliable = "Require: 100rel\nRSeq: 1\n"
	for scene, script := range map[uint8]string{
		0:                  "180 a 0\n--200 a 900\nSession-Expires: 90;refresher=uac\nRequire: timer\n\n" + fuzzedSDP,
		fuzzDuringGuidance: "183 a 0\nP-Early-Media: sendonly\n\n" + fuzzedSDP + "--199 a 9\n--200 b 9\n\n" + fuzzedSDP + "--200 c 0\n",
		fuzzGateway:        "183 a 0\n" + reliable + "P-Early-Media: sendrecv, inactive\n\n" + fuzzedSDP + "m=video 0 RTP/AVP 31\n--200 a 50\n",
		fuzzNoOffer:        "183 a 0\n" + reliable + "\n" + fuzzedSDP + "a=curr:qos local none\na=des:qos mandatory local sendrecv\n--200 a 50\n",
		fuzzFailurePrompt:  "181 a 0\nHistory-Info: <sip:c@h;cause=486>;index=1.1.1;mp=1.1\n--486 a 9\nReason: Q.850;cause=17\n",
		fuzzKeepOwn:        "422 a 0\nMin-SE: 3600\n--302 a 9\nContact: <sip:d@127.0.1.2>\n",
		fuzzCallerCancels:  "180 a 0\nRecord-Route: <sip:127.0.1.2;lr>\n--200 a 3000\n\n" + fuzzedSDP,

		fuzzGateway | fuzzNoOffer | fuzzNo100rel: "200 a 0\nContact: <tel:1>\n\nv=0\nm=audio",
	} {
		f.Add(scene, script)
	}
	f.Fuzz(func(t *testing.T, scene uint8, script string) {
		siptest.Run(t, func(w *siptest.World) {
			c := forwardedInScene(w, scene)
			if scene&fuzzCallerCancels != 0 {
				time.AfterFunc(3*time.Second, func() { c.invite.Cancel() })
			}
			onward := c.carol.invited()
			responses := strings.Split(script, "--")
			for _, response := range responses[:min(len(responses), maxFuzzedResponses)] {
				if c.Sleep(0); len(c.carol.invites) > 0 { // sent again, as after a 422
					onward = <-c.carol.invites
				}
				c.respondAsWritten(onward, response)
			}
			c.Sleep(3 * time.Minute)
			c.wantOneFinalResponse()
		})
	})
}

func forwardedInScene(w *siptest.World, scene uint8) *chaos {
	model := config.Forking
	if scene&fuzzGateway != 0 {
		model = config.Gateway
	}
	c := &chaos{relayScene: newRelayScene(w, model)}
	c.alice.reordered, c.bob.reordered, c.carol.reordered = true, true, true
	cfg := *c.forwarding(func(f *config.Forward) {
		if scene&fuzzDuringGuidance != 0 {
			duringGuidance(f)
		}
		if scene&fuzzKeepOwn != 0 {
			keepingOwn(f)
		}
		if scene&fuzzFailurePrompt != 0 {
			f.Failure = "hello"
		}
	}).Config
	cfg.Calls.MaxEarly, cfg.Calls.MaxDuration = time.Minute, 2*time.Minute
	c.server.Reconfigure(&cfg)
	options := []siptest.Option{with199}
	if scene&fuzzNo100rel != 0 {
		options = append(options, no100rel)
	}
	if scene&fuzzNoOffer == 0 {
		options = append(options, c.alice.offer(nil))
	}
	c.invite = c.dialWithoutOffer(options...)
	return c
}

func (c *chaos) respondAsWritten(invite *siptest.Message, response string) {
	head, description, _ := strings.Cut(response, "\n\n")
	start, headers, _ := strings.Cut(head, "\n")
	var status, delay uint16
	var tag string
	_, _ = fmt.Sscan(start, &status, &tag, &delay) // what is missing stays zero
	c.Sleep(time.Duration(delay) * time.Millisecond)

	res := invite.Response(sipmsg.Status(status), tag)
	var written sipmsg.Headers
	for line := range strings.Lines(headers) {
		name, value, _ := strings.Cut(line, ":")
		written.Add(name, strings.TrimSpace(value))
	}
	res.Headers.Add("Contact", "<"+c.carol.URI("carol")+">")
	res.Headers.Add("Allow", "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE")
	if description != "" {
		res.Headers.Add("Content-Type", "application/sdp")
		res.Body = []byte(strings.ReplaceAll(description, "\n", "\r\n"))
	}
	for _, header := range written {
		res.Headers = res.Headers.Without(header.Name)
	}
	res.Headers = append(res.Headers, written...)
	c.carol.Write(res.Marshal(), invite.Source)
}
