package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func TestResolveFollowsTheCallerAndTheHeaders(t *testing.T) {
	t.Parallel()
	file := testenv.WriteFile(t, t.TempDir(), "mrf.yaml", []byte(`
country: jp
sip: {next_hop: "127.0.0.9:5060"}
schedules: {once: {zone: Asia/Tokyo, open: "mon 09:00-09:01"}}
rules:
  - {name: timed, match: {calling: bob, schedule: once}, reject: {status: 403}}
  - {name: barred, match: {calling: "+81 90-0000*"}, reject: {status: 603}}
  - {name: sales, match: {calling: alice}, announce: {play: unavailable}}
  - {name: roamer, match: {header: {P-Visited-Network-ID: "*.example.net"}}, reject: {status: 403}}
  - {name: subject, match: {header: {Subject: test}}, reject: {status: 403}}
  - {name: desk, match: {called: 03-1111-2222}, forward: {to: 090-3333-4444}}`))
	for _, test := range []struct {
		flags, want string // the flags are separated by |
		ok          bool
	}{
		{"--from|03-9999-0000", `(?s)^rule +desk: forward.*try 1 +UDP 127.0.0.9:5060`, true},
		{"--from|090 0000 1234", `^rule +barred: reject`, true},
		{"--from|sip:+819000001234@example.net;user=phone", `^rule +barred`, true},
		{"--from|Alice <sip:alice@example.net>", `^rule +sales`, true},
		{"--from|090-0000-1234|-H|P-Asserted-Identity: <tel:+81399990000>", `^rule +desk`, true},
		{"--header|From: <tel:09000001234>;tag=1", `^rule +barred`, true},
		{"--header|p-visited-network-id: a, b.example.net", `^rule +roamer`, true},
		{"-H|s: test", `^rule +subject`, true},
		{"-H|Route: <sip:127.0.0.1;lr>, <sip:127.0.0.7:5070;lr>", `(?s)^rule +desk.*via +sip:127.0.0.7:5070;lr \(Route\)`, true},
		{"-H|P-Served-User: <tel:+81311112222>;orig-cdiv", `(?s)passing through.*target +tel:03-1111-2222`, true},
		{"-H|Priority: psap-callback", `^rule +none: an emergency call`, true},
		{"--from|sip:bob@h|--at|2027-01-04T00:00:59Z", `(?s)^rule +timed.*time +schedules were read at 2027-01-04T00:00:59Z`, true},
		{"--from|sip:bob@h|--at|2027-01-04 09:00+09:00", `^rule +timed`, true},
		{"--from|sip:bob@h|--at|2027-01-04T09:01+09:00", `^rule +desk`, true},
		{"--state|unused", `(?s)^note +switches and profiles were not read.*rule +desk`, true},
		{"--at|monday", `--at: got "monday", expected a time such as`, false},
		{"-H|Max-Forwards: 0", `refused: .*483`, false},
		{"-H|Max-Forwards: many", `Max-Forwards is not a number`, false},
		{"-H|Route: nowhere", `Route "nowhere" is not`, false},
		{"-H|no colon", `want 'Name: value'`, false},
		{"--from|alice", `From "alice" is not a number or a URI`, false},
		{"--from|1|-H|From: <tel:2>", `given twice`, false},
	} {
		args := append([]string{"resolve", "--config", file, "03-1111-2222"}, strings.Split(test.flags, "|")...)
		mrf := proctest.Start(t, "", proctest.Binary(t), args...)
		if state, out := mrf.Exit(), mrf.Output(); state.Success() != test.ok || !regexp.MustCompile(test.want).MatchString(out) {
			t.Errorf("%s: want success %t and %q, got %v and:\n%s", test.flags, test.ok, test.want, state, out)
		}
	}
}
