package soak

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/ims-mrf/mrf/rtpengine"
)

var (
	notice   = &prompt{name: "notice", id: 1, frames: 15}
	guidance = &prompt{name: "sales/guidance", id: 2, frames: 10}
	music    = &prompt{name: "music", id: 3, frames: 75}
	sorry    = &prompt{name: "sorry", id: 4, frames: 8}
	one      = &prompt{name: "digits/1", id: 5, frames: 4}
	two      = &prompt{name: "digits/2", id: 6, frames: 5}
	pause    = &prompt{name: "the pause", frames: 3}

	// files are always there, in one version or another.
	files = []*prompt{music, notice, guidance, sorry, one, two}
)

// The ends of a call, as the start of the error that a caller.Line gives.
const (
	weHangUp     = "<nil>"
	serverHangUp = "the far end hung up"
	refused      = "the call was refused: "
)

// kind is a call and all that must come of it.
type kind struct {
	name string
	// share is how many of each round of the mix are of this kind.
	share  int
	user   string
	params string
	host   string // of the Request-URI, if it is not the server
	uri    string // in place of the three above
	codec  rtpengine.Codec
	// emergency calls are never to be refused.
	emergency bool

	parts    []part
	baseline *baseline
	// We hang up after so many packets, or soon after the answer.
	hangUpAfter  int
	hangUpAnswer bool
	answered     bool
	end          string
}

func whole(prompts ...*prompt) (parts []part) {
	for _, p := range prompts {
		parts = append(parts, part{prompt: p})
	}
	return parts
}

var longCall = &kind{
	name: "long", user: "annc", params: ";play=music;repeat=forever",
	parts: []part{{prompt: music, loops: true}}, answered: true, end: weHangUp,
}

var emergencies = []*kind{
	{name: "emergency by URN", uri: "urn:service:sos", share: 1, emergency: true, hangUpAnswer: true, answered: true, end: weHangUp},
	{name: "emergency by number", user: "112", share: 1, emergency: true, hangUpAnswer: true, answered: true, end: weHangUp},
}

func mix(busy netip.AddrPort) []*kind {
	ringing := []part{{prompt: guidance}, {prompt: music, loops: true, awaited: true}}
	failing := []part{{prompt: guidance}, {prompt: sorry, awaited: true}}
	kinds := []*kind{
		{name: "announcement", share: 6, user: "annc", params: ";play=notice", parts: whole(notice), answered: true, end: serverHangUp},
		{name: "early announcement", share: 4, user: "early", parts: whole(sorry, sorry), end: refused + "480"},
		{
			name: "sequence", share: 3, user: "annc", params: ";play=number;param1=121",
			parts: whole(sorry, pause, one, two, one), answered: true, end: serverHangUp,
		},
		{name: "ringback", share: 5, user: "rbt", params: ";play=music", parts: longCall.parts, hangUpAfter: 15, end: weHangUp},
		{name: "rejection", share: 3, user: "barred", end: refused + "603"},
		{name: "missing prompt", share: 1, user: "annc", params: ";play=absent", end: refused + "404"},
	}
	for _, model := range models {
		kinds = append(kinds,
			&kind{name: model + ", answered", share: 2, user: model + "-free", parts: ringing, hangUpAnswer: true, answered: true, end: weHangUp},
			&kind{name: model + ", busy", share: 1, user: model + "-busy", parts: failing, end: refused + "486"},
			&kind{
				name: model + ", on busy", share: 1, user: model + "-second", host: busy.String(),
				parts: ringing, hangUpAnswer: true, answered: true, end: weHangUp,
			},
		)
	}
	for codec, step := range map[rtpengine.Codec]uint32{rtpengine.PCMA: 160, rtpengine.G722: 160, rtpengine.AMR: 160, rtpengine.AMRWB: 320} {
		kinds = append(kinds, &kind{
			name: codec.String(), share: 1, user: "annc", params: ";play=digits/8", codec: codec,
			baseline: &baseline{step: step}, answered: true, end: serverHangUp,
		})
	}
	return kinds
}

var models = []string{"forking", "gateway"}

// settings is what the configuration file is made from.
type settings struct {
	prompts, records  string
	free, busy        netip.AddrPort
	lastPort, edition int
	// bulk is a number of further rules.
	bulk int
}

// The session interval is the shortest, so that the long calls are refreshed often. The ports
// are below those that the system hands out.
const configHead = `sip: {listen: ["udp://127.0.0.1:0", "tcp://127.0.0.1:0"], session_expires: 90s}
http: {listen: "127.0.0.1:0", pprof: true}
rtp: {ports: 10000-%d}
calls: {max_duration: 1000h}
records: {file: %q}
log: {mask_numbers: %t}
prompts:
  dir: %q
  sequences:
    number: [sorry, {pause: 60ms}, {digits: param1}]
rules:
- {match: {called: early}, announce: {play: sorry, repeat: 2, early: true}}
- {match: {called: barred}, reject: {status: 603, q850: 21}}
- {match: {called: edition-%d}, reject: {status: 410}}
- {match: {called: "112"}, emergency: {urn: "urn:service:sos", answering_point: "+15550112", domain: "%s"}}
`

func (s settings) yaml() string {
	var text strings.Builder
	fmt.Fprintf(&text, configHead, s.lastPort, s.records, s.edition%2 == 1, s.prompts, s.edition, s.free)
	// Rules that no call meets move the others about.
	for i := range s.bulk + s.edition*37%100 {
		fmt.Fprintf(&text, "- {name: filler %d of %d, match: {called: \"+1555%07d\"}, reject: }\n", i, s.edition, s.edition+i)
	}
	const forward = `- {match: {called: %s-%s}, forward: {model: %[1]s, to: "sip:callee@%[3]s", when: %s, ` +
		"guidance: sales/guidance, ringback: music, failure: sorry}}\n"
	for _, model := range models {
		fmt.Fprintf(&text, forward, model, "free", s.free, "always")
		fmt.Fprintf(&text, forward, model, "busy", s.busy, "always")
		fmt.Fprintf(&text, forward, model, "second", s.free, "busy")
	}
	return text.String()
}
