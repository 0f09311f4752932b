package route_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

var services = []route.Service{
	{Name: "annc", Trigger: route.ReservedURI},
	{Name: "rbt", Trigger: route.ReservedURI},
	{Name: "echo", Trigger: route.URI},
	{Name: "reject", Trigger: route.Action},
	{Name: "ringback", Trigger: route.Action, Targets: route.AsDialled},
	{Name: "assist", Trigger: route.Action, Targets: route.AsDialled},
	{Name: "forward", Trigger: route.Action, Targets: func(r *config.Rule) route.Targets { return route.Targets{Others: []route.Target{{To: r.Forward.To}}} }},
	{Name: "emergency", Trigger: route.Action, Targets: func(r *config.Rule) route.Targets { return route.Targets{AnsweringPoint: r.Emergency} }},
}

func reject(called string) config.Rule {
	return config.Rule{Match: config.Match{Called: called}, Reject: &config.Reject{}}
}

func forward(called, to string) config.Rule {
	return config.Rule{Match: config.Match{Called: called}, Forward: &config.Forward{To: to}}
}

var (
	ringback = config.Rule{Ringback: &config.Onward{}}
	assist   = config.Rule{Assist: &config.Onward{}}
	police   = config.Rule{Match: config.Match{Called: "110"}, Emergency: &config.Emergency{URN: "urn:service:sos", AnsweringPoint: "0399999999", Domain: "psap.test"}}
)

const (
	ourRoute  = "Route: <sip:192.0.2.1;lr>"
	echoRoute = "Route: <sip:echo@192.0.2.1;lr>"
	nextRoute = "Route: <sip:192.0.2.9;lr>"
)

type planCase struct {
	uri        string
	headers    []string
	rules      []config.Rule
	secondPass bool
	want       string
}

// plan is made by a server at 192.0.2.1, in home.test, with no next hop.
func (c planCase) plan(t *testing.T) route.Plan {
	t.Helper()
	cfg := config.Default()
	cfg.Country, cfg.SIP.Domain, cfg.Rules = "jp", "home.test", c.rules
	uri, err := sipmsg.ParseURI(c.uri)
	if err != nil {
		t.Fatal(err)
	}
	req := route.Request{URI: uri, SecondPass: c.secondPass, IsOurs: func(uri sipmsg.URI) bool { return uri.Host == "192.0.2.1" }}
	for _, line := range c.headers {
		name, value, _ := strings.Cut(line, ": ")
		req.Headers.Add(name, value)
	}
	return route.NewTable(cfg, services).Plan(req)
}

func describe(plan route.Plan) string {
	words := []string{plan.Service, map[route.Urgency]string{route.Priority: "(priority)", route.Emergency: "(urgent)"}[plan.Urgency]}
	if plan.Refusal != nil {
		words = append(words, fmt.Sprint(int(plan.Refusal.Reply.Status)))
	}
	ways := []*route.Destination{plan.Onward}
	for _, retarget := range plan.Retargets {
		ways = append(ways, retarget.Way)
	}
	for _, to := range ways {
		switch {
		case to == nil || plan.Refusal != nil:
		case to.Err != nil:
			words = append(words, "to nowhere")
		default:
			words = append(append(words, "to", to.Target.String(), to.AnsweringPoint.User), to.Routes...)
		}
	}
	return strings.Join(strings.Fields(strings.Join(words, " ")), " ")
}

func check(t *testing.T, cases map[string]planCase) {
	t.Helper()
	for name, c := range cases {
		if got := describe(c.plan(t)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestAPlanTakesEmergencyCallsThenURIsThenRulesThenRoutes(t *testing.T) {
	barAll := []config.Rule{reject(""), police}
	check(t, map[string]planCase{
		"a service URN":       {uri: "URN:service:sos", headers: []string{nextRoute}, rules: barAll, want: "emergency (urgent) to urn:service:sos +81399999999 <sip:192.0.2.9;lr>"},
		"a call back":         {uri: "sip:annc@far.test", headers: []string{"Priority: psap-callback"}, want: "psap_callback (urgent) to sip:annc@far.test"},
		"an emergency number": {uri: "tel:110", rules: barAll, want: "emergency (urgent) to urn:service:sos +81399999999"},
		"an answering point":  {uri: "tel:+81399999999", rules: []config.Rule{police, ringback}, want: "404"},
		"a reserved URI":      {uri: "sip:ANNC@far.test", headers: []string{nextRoute}, rules: []config.Rule{reject("annc")}, want: "annc"},
		"our Route first":     {uri: "sip:annc@home.test", headers: []string{"Route: <sip:rbt@mrf.test;lr>"}, want: "rbt"},
		"the first rule":      {uri: "sip:1@far.test", rules: []config.Rule{reject("2"), ringback, reject("1")}, want: "ringback to sip:1@far.test"},
		"a priority user":     {uri: "sip:rbt@home.test", headers: []string{"Resource-Priority: wps.1"}, want: "rbt (priority)"},
		"a number's domain":   {uri: "sip:1@far.test", rules: []config.Rule{forward("1", "0322222222")}, want: "forward to sip:+81322222222@far.test;user=phone"},
		"no way onward":       {uri: "sip:1@192.0.2.1", rules: []config.Rule{forward("1", "2")}, want: "forward to nowhere"},
		"no hops left":        {uri: "sip:1@far.test", headers: []string{"Max-Forwards: 0"}, rules: []config.Rule{ringback}, want: "ringback 483"},
		"no hops needed":      {uri: "sip:rbt@far.test", headers: []string{"Max-Forwards: 0"}, want: "rbt"},
		"forwarded already":   {uri: "sip:1@far.test", headers: []string{"P-Served-User: <tel:1>;orig-cdiv"}, rules: []config.Rule{forward("1", "2")}, want: "relay to sip:1@far.test"},
		"assisted already":    {uri: "sip:1@far.test", secondPass: true, rules: []config.Rule{assist}, want: "relay to sip:1@far.test"},
		"further Routes":      {uri: "tel:1", headers: []string{ourRoute, nextRoute}, want: "relay to tel:1 <sip:192.0.2.9;lr>"},
		"an unknown number":   {uri: "tel:1", headers: []string{ourRoute}, want: "404"},
		"an unknown name":     {uri: "sip:forward@home.test", want: "488"},
	})
}

func TestAURIServiceTakesNoCallThatIsMeantForSomethingElse(t *testing.T) {
	forAlice := config.Rule{Match: config.Match{Called: "echo", Calling: "alice"}, Reject: &config.Reject{}}
	check(t, map[string]planCase{
		"by the Request-URI":        {uri: "sip:Echo@mrf.test", headers: []string{ourRoute}, want: "echo"},
		"by our Route":              {uri: "tel:1", headers: []string{echoRoute, nextRoute}, rules: []config.Rule{ringback}, want: "echo"},
		"before a rule for all":     {uri: "sip:echo@192.0.2.1", rules: []config.Rule{ringback}, want: "echo"},
		"before a pattern":          {uri: "sip:echo@mrf.test", rules: []config.Rule{reject("echo*")}, want: "echo"},
		"a rule with its name":      {uri: "sip:echo@home.test", rules: []config.Rule{reject("ECHO")}, want: "reject"},
		"which another rule hides":  {uri: "sip:echo@home.test", rules: []config.Rule{forward("e*", "sip:a@far.test"), reject("echo")}, want: "forward to sip:a@far.test"},
		"which is for this caller":  {uri: "sip:echo@home.test", headers: []string{"From: <sip:alice@home.test>"}, rules: []config.Rule{forAlice}, want: "reject"},
		"which is for another":      {uri: "sip:echo@home.test", headers: []string{"From: <sip:bob@home.test>"}, rules: []config.Rule{forAlice}, want: "echo"},
		"further Routes":            {uri: "sip:echo@home.test", headers: []string{ourRoute, nextRoute}, want: "relay to sip:echo@home.test <sip:192.0.2.9;lr>"},
		"a rule sends it elsewhere": {uri: "sip:echo@far.test", rules: []config.Rule{ringback}, want: "ringback to sip:echo@far.test"},
		"a second pass":             {uri: "sip:echo@far.test", secondPass: true, want: "relay to sip:echo@far.test"},
		"an emergency number":       {uri: "tel:110", headers: []string{echoRoute}, rules: []config.Rule{police}, want: "emergency (urgent) to urn:service:sos +81399999999"},
	})
}

func TestAnUnknownNameIsToldWhichServicesThereAre(t *testing.T) {
	const want = "no such service; there are annc, rbt and echo"
	if got := (planCase{uri: "sip:x@home.test"}).plan(t).Refusal.Warning(); !strings.Contains(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
