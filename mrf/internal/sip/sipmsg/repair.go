package sipmsg

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

// The headers whose values are addresses.
var (
	addressLists = []string{
		"Contact", "Route", "Record-Route", "P-Asserted-Identity", "P-Preferred-Identity", "Remote-Party-ID", "Diversion", "History-Info",
	}
	singleAddresses = []string{"From", "To", "Reply-To", "Refer-To", "Referred-By", "P-Charge-Info", "P-Served-User", "P-Called-Party-ID"}
)

// These keep the work linear in the size of a message. What lies beyond them stays as it came.
const (
	maxAddressesRepaired = 64
	maxBracketsInName    = 4
)

var (
	bracketedURI = regexp.MustCompile(`<\s*[A-Za-z][A-Za-z0-9+.-]*:`)
	// unbracketed is a name, a URI that lacks its <>, and the header's parameters.
	unbracketed = regexp.MustCompile(`^("[^"]*"\s*|[^":;,]+\s)((?i:sips?|tel):[^\s;,">]+)(\s*;.*)?$`)
)

// RepairAddresses makes well formed the addresses whose meaning is plain, though their sender has
// quoted a display name badly. Any other keeps every byte. A response still matches its request,
// as display names are not compared (RFC 3261 section 20.20).
func (m *Message) RepairAddresses() {
	r := repairer{left: maxAddressesRepaired}
	for i, h := range m.Headers {
		switch {
		case h.Is("To") && m.IsRequest() && strings.HasPrefix(h.Value, `"`) && strings.Count(h.Value, `"`) == 1:
			// RFC 4475 section 3.1.2.6 asks for a 400.
		case h.isAmong(singleAddresses):
			m.Headers[i].Value = r.repairLine(h.Value, false)
		case h.isAmong(addressLists):
			m.Headers[i].Value = r.repairLine(h.Value, true)
		}
	}
}

// repairer counts down the repairs that one message may have.
type repairer struct{ left int }

func (r *repairer) repairLine(line string, isList bool) string {
	if !strings.Contains(line, "<") {
		return withBrackets(line)
	}
	var repaired strings.Builder
	copied, rest := 0, line
	for r.left > 0 {
		if rest = strings.TrimLeft(rest, " \t"); rest == "" {
			break
		}
		if after, isBare := cutBareURI(rest); isList && isBare {
			rest = after
			continue
		}
		a, found := cutNameAddr(rest, isList)
		if !found {
			break
		}
		if name, uri := wellQuoted(a.name), withUserEscaped(a.uri); name != a.name || uri != a.uri {
			repaired.WriteString(line[copied : len(line)-len(rest)])
			repaired.WriteString(strings.TrimLeft(name+" <"+uri+">", " "))
			copied = len(line) - len(rest) + a.length
			r.left--
		}
		rest = a.rest
	}
	if copied == 0 {
		return line
	}
	return repaired.String() + line[copied:]
}

func withBrackets(line string) string {
	if !strings.ContainsAny(line, " \t\"") {
		return line
	}
	parts := unbracketed.FindStringSubmatch(line)
	if parts == nil {
		return line
	}
	return wellQuoted(strings.TrimSpace(parts[1])) + " <" + parts[2] + ">" + parts[3]
}

// cutBareURI passes over an element of a list that is empty, or a URI with no <>. A name such as
// "Sales:Doe" is a URI by the grammar, but by no other sign.
func cutBareURI(list string) (rest string, found bool) {
	if list[0] == '<' || list[0] == '"' {
		return "", false
	}
	element, rest := cutOutsideQuotes(list, ',')
	if element == "" {
		return rest, true
	}
	text, _ := CutParams(element)
	if !strings.Contains(text, ":") || indexOutsideQuotes(element, '<') >= 0 {
		return "", false
	}
	uri, err := ParseURI(text)
	return rest, err == nil && (uri.IsSIP() || uri.Scheme == "tel" || uri.Scheme == "urn" || strings.ContainsAny(text, "@/"))
}

// nameAddr is the first address of a line.
type nameAddr struct {
	name, uri string
	length    int    // up to and with the >
	rest      string // after its parameters and any comma
}

// cutNameAddr goes by the quotes if they lead to an address, and otherwise pays them no heed.
func cutNameAddr(line string, isList bool) (a nameAddr, found bool) {
	open := indexOutsideQuotes(line, '<')
	if open >= 0 {
		if a, found = nameAddrAt(line, open, isList); found {
			return a, !isList || !hidesElement(a.name)
		}
	}
	open = -1
	for range maxBracketsInName + 1 {
		next := strings.IndexByte(line[open+1:], '<')
		if next < 0 {
			break
		}
		open += 1 + next
		if a, found = nameAddrAt(line, open, isList); found {
			// With a URI before it, there is no telling which of the two is meant.
			return a, !bracketedURI.MatchString(a.name) && (!isList || !hidesElement(a.name))
		}
	}
	return a, false
}

// nameAddrAt reports whether the < at open begins a URI that nothing but parameters follow.
func nameAddrAt(line string, open int, isList bool) (a nameAddr, found bool) {
	uri, params, closed := strings.Cut(line[open+1:], ">")
	a = nameAddr{name: strings.TrimSpace(line[:open]), uri: uri, length: len(line) - len(params)}
	if isList {
		params, a.rest = cutOutsideQuotes(params, ',')
	}
	return a, closed && !strings.Contains(uri, "<") && areOnlyParams(params)
}

// hidesElement reports a name that is more likely a broken element of the list, such as
// "proxy.example;lr,". To quote it would drop a hop without a word.
func hidesElement(name string) bool {
	semicolon := indexOutsideQuotes(name, ';')
	return semicolon >= 0 && indexOutsideQuotes(name[semicolon:], ',') >= 0
}

// wellQuoted returns a display name as RFC 3261 section 25.1 has it.
func wellQuoted(name string) string {
	if isQuotedString(name) || isTokens(name) {
		return name
	}
	if inside, opened := strings.CutPrefix(name, `"`); opened && (strings.HasSuffix(inside, `"`) || !strings.Contains(inside, `"`)) {
		name = quotedPairs.Replace(strings.TrimSuffix(inside, `"`))
	}
	if !utf8.ValidString(name) {
		name = fromLatin1(name)
	}
	return Quote(name)
}

var quotedPairs = strings.NewReplacer(`\"`, `"`, `\\`, `\`)

func isQuotedString(text string) bool {
	if !strings.HasPrefix(text, `"`) {
		return false
	}
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i == len(text)-1
		}
	}
	return false
}

func isTokens(text string) bool {
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ' ' || r == '\t' }) {
		if !isToken(word) {
			return false
		}
	}
	return true
}

func fromLatin1(text string) string {
	runes := make([]rune, len(text))
	for i, c := range []byte(text) {
		runes[i] = rune(c)
	}
	return string(runes)
}

// withUserEscaped serves the gateways that put a name such as "Out of Area" in place of a number.
func withUserEscaped(uri string) string {
	start, host, hasUser := strings.Cut(strings.TrimSpace(uri), "@")
	scheme, user, _ := strings.Cut(start, ":")
	if !hasUser || !strings.Contains(user, " ") {
		return uri
	}
	// A space at either end is no part of the user, and escaped it would make another number.
	return scheme + ":" + strings.ReplaceAll(strings.TrimSpace(user), " ", "%20") + "@" + host
}
