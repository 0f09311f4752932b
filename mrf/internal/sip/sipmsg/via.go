package sipmsg

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// Via is one hop of the Via header (RFC 3261 section 20.42).
type Via struct {
	Transport string
	Host      string
	Port      uint16 // 0 if absent
	Params    Params
}

// ParseVia reads one hop.
func ParseVia(value string) (Via, error) {
	hop, params := CutParams(value)
	hop = strings.TrimSpace(hop[strings.LastIndexByte(hop, '/')+1:])
	space := strings.IndexAny(hop, " \t")
	if space < 0 {
		return Via{}, fmt.Errorf("header Via %q lacks a transport or a host", value)
	}
	host, port, err := splitHostPort(strings.TrimSpace(hop[space:]))
	if err != nil {
		return Via{}, fmt.Errorf("header Via %q: %w", value, err)
	}
	return Via{Transport: hop[:space], Host: host, Port: port, Params: params}, nil
}

// MarkSource records in the top Via where a request really came from
// (RFC 3261 section 18.2.1, RFC 3581 section 4), and returns that Via as it came.
func (m *Message) MarkSource(source netip.AddrPort) (Via, error) {
	line := m.Headers.index("Via")
	if line < 0 {
		return Via{}, errMissing("Via")
	}
	top, others := cutOutsideQuotes(m.Headers[line].Value, ',')
	via, err := ParseVia(top)
	if err != nil {
		return Via{}, err
	}
	symmetric := via.Params.Has("rport")
	if claimed, _ := hostAddr(via.Host); claimed == source.Addr() && !symmetric {
		return via, nil
	}
	var scratch [256]byte
	hop, _ := CutParams(top)
	marked := append(scratch[:0], hop...)
	for name, value := range via.Params.All() {
		if !strings.EqualFold(name, "rport") && !strings.EqualFold(name, "received") {
			marked = append(append(marked, ';'), name...)
			if value != "" {
				marked = append(append(marked, '='), value...)
			}
		}
	}
	if symmetric {
		marked = strconv.AppendUint(append(marked, ";rport="...), uint64(source.Port()), 10)
	}
	marked = source.Addr().WithZone("").AppendTo(append(marked, ";received="...))
	if others != "" {
		marked = append(append(marked, ','), others...)
	}
	m.Headers[line].Value = string(marked)
	return via, nil
}
