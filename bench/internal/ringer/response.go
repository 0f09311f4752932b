package ringer

import (
	"bytes"
	"fmt"
	"net/netip"
	"strconv"
)

// response points into its datagram.
type response struct {
	id     callID
	status int

	summary, method, to, contact, rseq, warning, body []byte
}

func parseResponse(datagram []byte) (res response, ok bool) {
	head, body, _ := bytes.Cut(datagram, []byte("\r\n\r\n"))
	first, head, _ := bytes.Cut(head, []byte("\r\n"))
	if res.summary, ok = bytes.CutPrefix(first, []byte("SIP/2.0 ")); !ok || len(res.summary) < 3 {
		return res, false
	}
	var id []byte
	for line := range bytes.Lines(head) {
		switch name, value, _ := bytes.Cut(bytes.TrimSpace(line), []byte(": ")); string(name) {
		case "Call-ID":
			id = value[:min(len(value), idDigits)]
		case "CSeq":
			_, res.method, _ = bytes.Cut(value, []byte(" "))
		case "To":
			res.to = value
		case "Contact":
			res.contact = between(value, "<", ">")
		case "RSeq":
			res.rseq = value
		case "Warning":
			res.warning = between(value, `"`, `"`)
		}
	}
	number, errID := strconv.ParseUint(string(id), 16, 64)
	status, errStatus := strconv.Atoi(string(res.summary[:3]))
	res.id, res.status, res.body = callID(number), status, body
	return res, errID == nil && errStatus == nil
}

func (r *response) isFailureOfInvite() bool { return r.status >= 300 && string(r.method) == "INVITE" }

// source is where the SDP says that audio comes from, or zero.
func (r *response) source() netip.AddrPort {
	source, _ := netip.ParseAddrPort(string(between(r.body, "c=IN IP4 ", "\r")) + ":" + string(between(r.body, "m=audio ", " ")))
	return source
}

func (r *response) explain() string {
	if len(r.warning) == 0 {
		return string(r.summary)
	}
	return fmt.Sprintf("%s (%s)", r.summary, r.warning)
}

func between(text []byte, before, after string) []byte {
	_, text, _ = bytes.Cut(text, []byte(before))
	text, _, _ = bytes.Cut(text, []byte(after))
	return text
}
