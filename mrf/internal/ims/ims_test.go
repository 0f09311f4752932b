package ims_test

import (
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
)

func TestForStranger(t *testing.T) {
	for headers, want := range map[string]string{
		"p-asserted-identity: <tel:+1555>\nP-Charging-Vector: icid-value=1\nPrivacy: id\nX-Other: 1": "Privacy: id\nX-Other: 1",

		`History-Info: "B" <sip:b@x;cause=302?Privacy=history>;index=1, <sip:c@x?Privacy=none>;index=1.1`: "" +
			"History-Info: <sip:anonymous@anonymous.invalid;cause=302>;index=1\nHistory-Info: <sip:c@x>;index=1.1",

		"Privacy: id\nPrivacy: user; History\nHistory-Info: <sip:b@x>;index=1": "" +
			"Privacy: id;user\nHistory-Info: <sip:anonymous@anonymous.invalid>;index=1",

		"Privacy: history\nX-Other: 1": "X-Other: 1",

		`Diversion: "B" <sip:b@x>;privacy="full", <sip:a@x>;privacy=off`: "" +
			"Diversion: <sip:anonymous@anonymous.invalid>;privacy=\"full\"\nDiversion: <sip:a@x>;privacy=off",
	} {
		if got := format(ims.ForStranger(parse(headers))); got != want {
			t.Errorf("%s\nbecame\n%s\nwant\n%s", headers, got, want)
		}
	}
}

func TestEarlyMediaOf(t *testing.T) {
	const videoThenAudio = "v=0\r\nm=video 4002 RTP/AVP 31\r\nm=audio 4000 RTP/AVP 0\r\n"
	type reading struct {
		value, backward string
		audio           bool
	}
	for value, want := range map[string]reading{
		"SendRecv":                     {"sendrecv", "sendonly", true},
		"sendonly, gated":              {"sendonly", "sendonly", true},
		"inactive, sendonly":           {"inactive, sendonly", "inactive, sendonly", true},
		"sendrecv, inactive":           {"sendrecv, inactive", "sendonly, inactive", false},
		"inactive, inactive, sendonly": {"inactive, inactive, sendonly", "inactive, inactive, sendonly", false},
		"recvonly":                     {"recvonly", "inactive", false},
		"supported":                    {},
	} {
		a := ims.EarlyMediaOf(parse("P-Early-Media: " + value))
		if got := (reading{a.Header().Value, a.BackwardOnly().Header().Value, a.SendsAudio(sdp.New([]byte(videoThenAudio)))}); got != want {
			t.Errorf("%s reads as %+v, want %+v", value, got, want)
		}
	}
}

func TestChargingVectorResponse(t *testing.T) {
	for value, want := range map[string]string{
		`icid-value="a;b";icid-generated-at=h;orig-ioi=o`: `P-Charging-Vector: icid-value="a;b";orig-ioi=o;term-ioi=home`,
		"icid-value=1": "P-Charging-Vector: icid-value=1;term-ioi=home",
		"orig-ioi=o":   "",
	} {
		if got := format(ims.ChargingVectorOf(parse("P-Charging-Vector: " + value)).Response("home")); got != want {
			t.Errorf("%s is answered with %q, want %q", value, got, want)
		}
	}
}
