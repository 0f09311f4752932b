package ims

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Header names.
const (
	HistoryHeader   = "History-Info"
	DiversionHeader = "Diversion"
)

// Cause says why a request was sent to a new target (RFC 4458 section 2.2, RFC 8119).
type Cause string

// The causes that the server gives.
const (
	Unconditional          Cause = "302"
	Busy                   Cause = "486"
	NoReply                Cause = "408"
	NotReachable           Cause = "503"
	DeflectedAtOnce        Cause = "480"
	DeflectedWhileAlerting Cause = "487"
	Translation            Cause = "380" // not a diversion

	unknownCause Cause = "404"
)

// diversionReasons maps each cause of a diversion to the Diversion header's word for it
// (RFC 7544 section 5).
var diversionReasons = map[Cause]string{
	Unconditional: "unconditional", Busy: "user-busy", NoReply: "no-answer", NotReachable: "unavailable",
	DeflectedAtOnce: "deflection", DeflectedWhileAlerting: "deflection", unknownCause: "unknown",
}

func causeOfReason(reason string) Cause {
	for _, cause := range [...]Cause{Unconditional, Busy, NoReply, NotReachable, DeflectedAtOnce} {
		if strings.EqualFold(diversionReasons[cause], reason) {
			return cause
		}
	}
	return unknownCause
}

// History is the entries of History-Info, oldest first (RFC 7044).
type History []sipmsg.Address

// ParseHistory reads the History-Info headers, leaving out any entry that is malformed.
func ParseHistory(headers sipmsg.Headers) History {
	var history History
	for value := range headers.Values(HistoryHeader) {
		if entry, err := sipmsg.ParseAddress(value); err == nil {
			history = append(history, entry)
		}
	}
	return history
}

// HistoryOf returns how a request came to its Request-URI, which is the last entry
// (RFC 7044 section 9.1). Diversion headers stand in for a missing History-Info. A last entry
// that is the same party stands, since networks respell numbers without recording it.
func HistoryOf(target sipmsg.URI, headers sipmsg.Headers, domain string, sameParty func(a, b sipmsg.URI) bool) History {
	history, cause := ParseHistory(headers), Cause("")
	if history == nil {
		history, cause = historyOfDiversions(headers, domain)
	}
	target = AsSIP(target, domain)
	if len(history) > 0 && cause == "" {
		last := &history[len(history)-1]
		if last.URI == target || sameParty(last.URI, target) {
			last.URI = AsSIP(last.URI, domain)
			return history
		}
		// A 0 marks the hops that kept no history (RFC 7044 section 10.3).
		return append(history, sipmsg.Address{URI: target, Params: sipmsg.Params(";index=" + indexOf(*last) + ".0.1")})
	}
	return history.add(target, cause)
}

// historyOfDiversions also returns the cause of the last diversion (RFC 7544 section 5).
func historyOfDiversions(headers sipmsg.Headers, domain string) (history History, cause Cause) {
	const maxCounter = 99
	unknown := sipmsg.URI{Scheme: "sip", User: "unknown", Host: "unknown.invalid"}
	for _, value := range slices.Backward(slices.Collect(headers.Values(DiversionHeader))) {
		diverter, err := sipmsg.ParseAddress(value)
		if err != nil || len(history) > maxCounter {
			continue
		}
		counter, _ := strconv.Atoi(sipmsg.Unquote(diverter.Params.Get("counter")))
		for range min(counter, maxCounter) - 1 {
			history, cause = history.add(unknown, cause), unknownCause
		}
		uri := AsSIP(diverter.URI, domain)
		if isPrivateDiversion(diverter) {
			uri.Headers = withURIHeader(uri.Headers, "Privacy", "history")
		}
		history, cause = history.add(uri, cause), causeOfReason(sipmsg.Unquote(diverter.Params.Get("reason")))
	}
	return history, cause
}

func isPrivateDiversion(diverter sipmsg.Address) bool {
	privacy := sipmsg.Unquote(diverter.Params.Get("privacy"))
	return privacy != "" && !strings.EqualFold(privacy, "off")
}

// AsSIP turns a tel URI into a SIP one, which can carry a cause and headers
// (RFC 3261 section 19.1.6).
func AsSIP(uri sipmsg.URI, domain string) sipmsg.URI {
	if uri.Scheme != "tel" {
		return uri
	}
	return sipmsg.URI{Scheme: "sip", User: uri.User + string(uri.Params), Host: domain, Params: ";user=phone"}
}

// add appends an entry one level down (RFC 7044 section 10.3). With a cause it is another user.
func (h History) add(uri sipmsg.URI, cause Cause) History { return h.addBelow(len(h)-1, uri, cause) }

// addBelow is add for an entry that may have had other branches since.
func (h History) addBelow(from int, uri sipmsg.URI, cause Cause) History {
	entry := sipmsg.Address{URI: uri, Params: ";index=1"}
	if cause != "" {
		entry.URI.Params = uri.Params.With("cause", string(cause))
	}
	if len(h) > 0 {
		parent, branch := indexOf(h[from]), 1
		for _, later := range h[from+1:] {
			if indexOf(later) == parent+"."+strconv.Itoa(branch) {
				branch++
			}
		}
		if entry.Params = sipmsg.Params(";index=" + parent + "." + strconv.Itoa(branch)); cause != "" {
			entry.Params = entry.Params.With("mp", parent)
		}
	}
	return append(slices.Clip(h), entry)
}

func indexOf(entry sipmsg.Address) string { return cmp.Or(entry.Params.Get("index"), "1") }

// source returns the entry from which entry i was made, or -1 (RFC 7044 section 10.4).
func (h History) source(i int) int {
	params := h[i].Params
	index := cmp.Or(params.Get("mp"), params.Get("rc"), params.Get("np"))
	if named := slices.IndexFunc(h[:i], func(entry sipmsg.Address) bool { return indexOf(entry) == index }); named >= 0 {
		return named
	}
	return i - 1
}

// isSameUser reports an entry that a proxy made for the user of an earlier one.
func isSameUser(entry sipmsg.Address) bool { return entry.Params.Has("rc") || entry.Params.Has("np") }

// Retarget describes one forwarding or translation.
type Retarget struct {
	To    sipmsg.URI
	Cause Cause
	// Privacy, if set, is "history" or "none", for the entries of the party that was dialled.
	Privacy string
	// Failure, if set, is the response that that party gave.
	Failure sipmsg.Status
	// Q850, if set, is the cause that came with it.
	Q850 Q850
	// TriedSince counts the entries after that of the party that named To. They are targets that
	// have failed, and Privacy and Failure are for the last of them.
	TriedSince int
}

// Retargeted returns the history after a forwarding or translation (RFC 7044 section 10).
func (h History) Retargeted(r Retarget) History {
	h = slices.Clone(h)
	dialled := &h[len(h)-1].URI
	for i := len(h) - 1; i >= 0 && r.Privacy != ""; i = h.source(i) {
		// The privacy that someone else asked for is not ours to lift.
		if uri := &h[i].URI; !isPrivateEntry(*uri) {
			uri.Headers = withURIHeader(uri.Headers, "Privacy", r.Privacy)
		}
		if !isSameUser(h[i]) {
			break
		}
	}
	if r.Failure != 0 {
		dialled.Headers = withURIHeader(dialled.Headers, "Reason", "SIP%3Bcause%3D"+strconv.Itoa(int(r.Failure)))
		if r.Q850 != 0 { // RFC 7044 section 10.2
			dialled.Headers += "&Reason=Q.850%3Bcause%3D" + strconv.Itoa(int(r.Q850))
		}
	}
	return h.addBelow(len(h)-1-r.TriedSince, r.To, r.Cause)
}

func withURIHeader(headers, name, value string) string {
	return strings.TrimPrefix(withoutURIHeader(headers, name)+"&"+name+"="+value, "&")
}

func withoutURIHeader(headers, name string) string {
	return strings.Join(slices.DeleteFunc(strings.Split(headers, "&"), func(field string) bool {
		fieldName, _, _ := strings.Cut(field, "=")
		return field == "" || strings.EqualFold(fieldName, name)
	}), "&")
}

func isPrivateEntry(uri sipmsg.URI) bool {
	for field := range strings.SplitSeq(uri.Headers, "&") {
		name, value, _ := strings.Cut(field, "=")
		if value, _ = url.PathUnescape(value); strings.EqualFold(name, "Privacy") && strings.Contains(strings.ToLower(value), "history") {
			return true
		}
	}
	return false
}

func isDiversion(entry sipmsg.Address) bool {
	return diversionReasons[Cause(entry.URI.Params.Get("cause"))] != ""
}

// Diversions counts by cause, not by depth (RFC 7544 section 5).
func (h History) Diversions() int {
	return len(h.Diverters())
}

// Diverters lists the parties that have forwarded the call.
func (h History) Diverters() []sipmsg.URI {
	var diverters []sipmsg.URI
	for i, entry := range h {
		// A proxy's entry for the same user keeps the cause of the one before it.
		if !isDiversion(entry) || isSameUser(entry) {
			continue
		}
		var diverter sipmsg.URI // unknown, if the history begins here
		if i > 0 {
			diverter = h[h.source(i)].URI
		}
		diverters = append(diverters, diverter)
	}
	return diverters
}

// Headers returns a line for each entry.
func (h History) Headers() sipmsg.Headers {
	headers := make(sipmsg.Headers, len(h))
	for i, entry := range h {
		headers[i] = sipmsg.Header{Name: HistoryHeader, Value: entry.String()}
	}
	return headers
}

// DiversionCount adds up the counters of the Diversion headers (RFC 5806 section 4).
func DiversionCount(headers sipmsg.Headers) int {
	history, _ := historyOfDiversions(headers, "")
	return len(history)
}

// Diversion is the header that tells of one more diversion, for networks that use it.
func Diversion(diverter sipmsg.URI, cause Cause, private bool) sipmsg.Header {
	privacy := "off"
	if private {
		privacy = "full"
	}
	diverter.Params = diverter.Params.Without("cause")
	return sipmsg.Header{Name: DiversionHeader, Value: "<" + diverter.String() + ">;reason=" + diversionReasons[cause] + ";counter=1;privacy=" + privacy}
}
