// Package layers holds the order of the module's packages, and tests that every import follows it.
package layers

import (
	"os"
	"testing"
)

// layers go from the top down. A package imports only from the layers below its own, so neighbours
// do not import each other. Only those of the top layer may, and a package's tests may import anything.
//
// "a/..." is a and all below it, which may import each other. "a/*" is each folder in a, by itself.
// "~" stands for mrf/internal. A package belongs to the longest pattern that it matches.
var layers = []layer{
	{name: "test helpers", packages: "test/... internal/testutil/... internal/netio/memnet ~/siptest/... ~/nexthop/dnstest"},
	{name: "programs", packages: "cmd/* bench/compare bench/library bench/soak bench/subscribers"},
	{name: "commands", packages: "internal/cli/*"},
	{name: "what commands use", packages: "bench/... internal/cli/interrupt internal/cli/owner"},
	{name: "server and phone", packages: "mrf mrf/caller"},
	{name: "monitoring", packages: "~/web ~/web/* ~/metrics", importsFrom: "admission and records"},
	{name: "switchboard", packages: "~/switchboard"},
	{name: "apps", packages: "~/app/*"},
	{name: "new targets", packages: "~/retarget"},
	{name: "relayed calls", packages: "~/b2bua"},
	{name: "media to the caller", packages: "~/local ~/earlymedia ~/anchor"},
	{name: "call", packages: "~/call"},
	{name: "parts of a call", packages: "~/onward ~/playlist ~/splice"},
	{name: "media", packages: "~/media ~/playout"},
	{name: "jitter buffer", packages: "~/jitter"},
	{name: "admission and records", packages: "~/admit ~/records ~/rulecheck"},
	{name: "routing", packages: "~/route ~/uriparam"},
	{name: "refusals", packages: "~/refusal"},
	{name: "call information", packages: "~/callinfo"},
	{name: "rules at run time", packages: "~/switches ~/rulecount"},
	{name: "look-ups", packages: "~/rules ~/profiles ~/nexthop ~/criteria"},
	{name: "store and files of subscribers", packages: "~/store ~/subscribercsv"},
	{name: "subscribers", packages: "~/subscriber"},
	{name: "user agent", packages: "~/sip/ua ~/ims ~/number"},
	{name: "SIP stack", packages: "~/sip/stack ~/dtmf"},
	{name: "SIP transactions", packages: "~/sip/transaction"},
	{name: "SIP transport", packages: "~/sip/transport"},
	{name: "messages", packages: "~/sip/sipmsg"},
	{name: "session descriptions", packages: "~/sdp"},
	{name: "configured files", packages: "~/schedule internal/certs internal/promptcheck internal/promptoptions"},
	{name: "sequences", packages: "internal/sequence"},
	{name: "libraries", packages: "config prompts/... rtpengine/..."},
	{name: "audio and sockets", packages: "internal/codec/... internal/netio/..."},
	{name: "event loop", packages: "~/loop"},
	{name: "leaves", packages: "~/collector ~/connlimit ~/emodel ~/sheet ~/timers ~/web/httpapi internal/calendar internal/cpuquota internal/dscp internal/dsp internal/lease internal/mask internal/netns internal/placeholder internal/process internal/sockaddr internal/sound internal/spelling internal/spoken internal/spool internal/typed internal/unprivileged internal/version internal/work"},
	{name: "giving way", packages: "internal/chore"},
	{name: "waiting", packages: "internal/sleep"},
}

func TestImportsGoDownTheLayers(t *testing.T) {
	imports, err := readImports(os.DirFS("../.."))
	if err != nil {
		t.Fatal(err)
	}
	for _, violation := range violations(layers, imports) {
		t.Error(violation)
	}
}
