package interop

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/test/internal/rig"
)

func closedPort(t *testing.T) netip.AddrPort {
	return netip.AddrPortFrom(rig.IPv4, rig.FreePorts(t, rig.IPv4, 1))
}

func TestACalleeWithAClosedPortIsUnreachable(t *testing.T) {
	t.Parallel()
	server := serve(t, rig.IPv4, "")
	c := urgentCall{URI: dialledURI, Final: 500, Headers: []string{fmt.Sprintf("Route: <sip:%s;lr>", closedPort(t))}}
	if warning := c.run(t, server).First(t, "500 INVITE").Header("Warning"); !strings.Contains(warning, "ICMP port unreachable") {
		t.Errorf("the Warning is %s", warning)
	}
}
