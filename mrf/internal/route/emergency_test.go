package route_test

import (
	"testing"

	"github.com/ims-mrf/mrf/config"
)

// point is a rule for a sub-service, whose answering point is +8130000000N.
func point(subService, n string, change ...func(*config.Rule)) config.Rule {
	rule := config.Rule{Match: config.Match{Called: "11" + n}, Emergency: &config.Emergency{
		URN: "urn:service:sos" + subService, AnsweringPoint: "030000000" + n, Domain: "psap.test",
	}}
	for _, change := range change {
		change(&rule)
	}
	return rule
}

func asDefault(r *config.Rule) { r.Emergency.Default = true }
func inOsaka(r *config.Rule)   { r.Match.Calling = "06*" }
func inCell(r *config.Rule) {
	r.Match.Headers = []config.HeaderMatch{{Name: "P-Access-Network-Info", Value: "*id-3gpp=44010*"}}
}

func TestAServiceURNGetsARulesAnsweringPoint(t *testing.T) {
	const (
		sos       = "urn:service:sos"
		fromOsaka = "P-Asserted-Identity: <tel:+81655555555>"
		fromCell  = "P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=4401000010000001"
	)
	type rules = []config.Rule
	to := func(subService, n string) string {
		return "emergency (urgent) to " + sos + subService + " +8130000000" + n
	}
	two := rules{reject(""), point(".police", "1"), point(".fire", "2")}
	areas := rules{point(".police", "1"), point(".police", "2", inOsaka), point(".police", "3", inCell)}
	check(t, map[string]planCase{
		"its own rule":          {uri: sos + ".fire", rules: two, want: to(".fire", "2")},
		"in any case":           {uri: "URN:Service:SOS.Fire", rules: two, want: to(".fire", "2")},
		"with a parameter":      {uri: sos + ";x=1", rules: two, want: to(".police", "1")},
		"its parent's":          {uri: sos + ".fire.forest", rules: two, want: to(".fire.forest", "2")},
		"no rule for it":        {uri: sos + ".marine", rules: two, want: to(".marine", "1")},
		"bare, the first":       {uri: sos, rules: two, want: to(".police", "1")},
		"bare, a bare rule":     {uri: sos, rules: rules{point(".police", "1"), point("", "2")}, want: to("", "2")},
		"bare, the default":     {uri: sos, rules: rules{point("", "1"), point(".fire", "2"), point(".fire", "3", asDefault)}, want: to(".fire", "3")},
		"bare, in an area":      {uri: sos, headers: []string{fromOsaka}, rules: rules{point(".fire", "1", asDefault), point(".fire", "2", inOsaka)}, want: to(".fire", "2")},
		"an area's own default": {uri: sos, headers: []string{fromOsaka}, rules: rules{point(".fire", "1", asDefault), point(".police", "2", inOsaka, asDefault)}, want: to(".police", "2")},
		"by the caller":         {uri: sos + ".police", headers: []string{fromOsaka}, rules: areas, want: to(".police", "2")},
		"by a header":           {uri: sos + ".police", headers: []string{fromCell}, rules: areas, want: to(".police", "3")},
		"in no area":            {uri: sos + ".police", rules: areas, want: to(".police", "1")},
		"no rule fits":          {uri: sos + ".police", rules: areas[1:], want: to(".police", "2")},
		"but the parent's does": {uri: sos + ".police", rules: rules{areas[1], point("", "4")}, want: to(".police", "4")},
		"no emergency rule":     {uri: "urn:service:SOS", headers: []string{nextRoute}, rules: rules{reject("")}, want: "emergency (urgent) to urn:service:SOS <sip:192.0.2.9;lr>"},
		"another service":       {uri: "urn:service:sosx", rules: two, want: "reject"},

		"only our Routes":        {uri: sos + ".fire", headers: []string{"Route: <sip:mrf.test;lr>", ourRoute, echoRoute}, rules: two, want: to(".fire", "2")},
		"a proxy's Route":        {uri: sos + ".fire", headers: []string{ourRoute, nextRoute}, rules: two, want: to(".fire", "2") + " <sip:192.0.2.9;lr>"},
		"a point's Route":        {uri: sos, headers: []string{"Route: <sip:+819@far.test;user=phone;lr>"}, rules: two, want: "emergency (urgent) to " + sos + " <sip:+819@far.test;user=phone;lr>"},
		"without user=phone":     {uri: sos, headers: []string{"Route: <sip:+81399999999@far.test;lr>"}, rules: two, want: "emergency (urgent) to " + sos + " <sip:+81399999999@far.test;lr>"},
		"a point at our address": {uri: sos + ".police", headers: []string{"Route: <sip:+81300000002@192.0.2.1;user=phone;lr>"}, rules: two, want: to(".police", "2")},

		"a number in no area":            {uri: "tel:112", rules: areas[1:], want: to(".police", "2")},
		"a number that is its own point": {uri: "tel:110", rules: rules{point(".police", "0", func(r *config.Rule) { r.Emergency.AnsweringPoint = "110" })}, want: "emergency (urgent) to " + sos + ".police 110"},
	})
}
