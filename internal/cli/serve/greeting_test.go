//go:build unix

package serve

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/config"
)

func TestGreetingOffersACallThatIsLetIn(t *testing.T) {
	own := []netip.Addr{netip.MustParseAddr("127.0.0.1"), netip.IPv6Loopback(), netip.MustParseAddr("192.0.2.1")}
	for _, test := range []struct{ sip, trusted, want string }{
		{"", "", "  SIP   tcp://127.0.0.1:5060\n  HTTP  http://127.0.0.1:8080\n"},
		{"", "", "  mrf call 'sip:rbt@127.0.0.1:5060;guidance=transfer' --for 8s --save heard.wav\n"},
		{"tcp://[::]:5070", "", "'sip:rbt@[::1]:5070;transport=tcp;guidance=transfer'"},
		{"udp://0.0.0.0", "192.0.2.0/24", "@192.0.2.1:5060;"},
		{"udp://192.0.2.1,udp://localhost:5070", "", "@127.0.0.1:5070;"},
		{"udp://192.0.2.1", "", "refused"},
		{"udp://127.0.0.2", "127.0.0.2", "refused"},
	} {
		cfg, err := config.Load(config.Sources{Env: []string{"MRF_SIP=" + test.sip, "MRF_TRUSTED=" + test.trusted}})
		if err != nil {
			t.Fatal(err)
		}
		var got strings.Builder
		greeting{program: "mrf", sip: cfg.SIP.Listen, http: cfg.HTTP.Listen, trusted: cfg.SIP.Trusted, own: own}.print(&got)
		if !strings.Contains(got.String(), test.want) {
			t.Errorf("%+v gave:\n%s", test, &got)
		}
	}
}

func TestProgramName(t *testing.T) {
	const temporary = "/tmp/go-build123/b001/exe/mrf"
	for _, test := range []struct {
		path       string
		inCheckout bool
		want       string
	}{
		{"mrf", true, "mrf"},
		{"./bin/mrf", true, "./bin/mrf"},
		{"/opt/Jo's tools/mrf", false, `'/opt/Jo'\''s tools/mrf'`},
		{temporary, true, "go run ./cmd/mrf"},
		{"/cache/ab/" + strings.Repeat("ab", 32) + "-d/mrf", true, "go run ./cmd/mrf"},
		{temporary, false, temporary},
	} {
		if got := programName(test.path, test.inCheckout); got != test.want {
			t.Errorf("%+v gave %s", test, got)
		}
	}
}
