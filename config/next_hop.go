package config

import (
	"errors"
	"net/netip"

	"github.com/ims-mrf/mrf/internal/typed"
)

// parseNextHop also takes a bare host with an optional port, or nothing.
func parseNextHop(text string) (string, error) {
	_, isSIP := typed.CutScheme(text, "sip")
	_, isSIPS := typed.CutScheme(text, "sips")
	_, isTel := typed.CutScheme(text, "tel") // tel:110 would pass for a host and a port
	switch addr, _ := netip.ParseAddr(text); {
	case text == "":
		return "", nil
	case addr.Is6():
		text = "sip:[" + text + "]"
	case !isSIP && !isSIPS && !isTel:
		text = "sip:" + text
	}
	uri, err := typed.SIPURI(text)
	if err != nil {
		return "", errors.New("a host or a SIP URI, such as 192.0.2.20:5060 or sip:scscf.example.net;transport=tcp")
	}
	return uri, nil
}
