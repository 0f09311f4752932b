package sipmsg

import (
	"iter"
	"slices"
	"strconv"
	"strings"
)

// Header is one header line, unfolded, under its long name.
type Header struct{ Name, Value string }

// Is compares the name without regard to case.
func (h Header) Is(name string) bool {
	return len(h.Name) == len(name) && equalFold(h.Name, name)
}

// equalFold is quick for names that are spelled alike, or begin differently.
func equalFold(a, b string) bool {
	const caseBit = 'a' - 'A'
	if a == "" || b == "" {
		return a == b
	}
	return a[0]|caseBit == b[0]|caseBit && (a == b || strings.EqualFold(a, b))
}

func (h Header) isAmong(names []string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return h.Is(name) }) //nolint:gocritic // unlike h.Is, it is inlined
}

// Headers are header lines in wire order.
type Headers []Header

// Field returns a list of one header.
func Field(name, value string) Headers { return Headers{{name, value}} }

// Add appends a line.
func (hs *Headers) Add(name, value string) { *hs = append(*hs, Header{name, value}) }

// Get returns the first line of that name, or "".
func (hs Headers) Get(name string) string {
	if i := hs.index(name); i >= 0 {
		return hs[i].Value
	}
	return ""
}

// Has reports whether a line of that name exists, even an empty one.
func (hs Headers) Has(name string) bool { return hs.index(name) >= 0 }

func (hs Headers) index(name string) int {
	for i := range hs {
		if hs[i].Is(name) {
			return i
		}
	}
	return -1
}

// Values yields each element of a comma-separated header, over all of its lines.
func (hs Headers) Values(name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, h := range hs {
			if !h.Is(name) {
				continue
			}
			for rest := h.Value; rest != ""; {
				var value string
				value, rest = cutOutsideQuotes(rest, ',')
				if value = strings.TrimSpace(value); value != "" && !yield(value) {
					return
				}
			}
		}
	}
}

// First returns the first element of a comma-separated header, or "".
func (hs Headers) First(name string) string {
	for value := range hs.Values(name) {
		return value
	}
	return ""
}

// Lists reports whether a header such as Supported or Allow lists token.
func (hs Headers) Lists(name, token string) bool {
	for value := range hs.Values(name) {
		if strings.EqualFold(value, token) {
			return true
		}
	}
	return false
}

// Only returns a copy that holds the lines of the given names.
func (hs Headers) Only(names ...string) Headers {
	var kept Headers
	for _, h := range hs {
		if h.isAmong(names) {
			kept = append(kept, h)
		}
	}
	return kept
}

// Without returns a copy that lacks the lines of the given names.
func (hs Headers) Without(names ...string) Headers {
	return slices.DeleteFunc(slices.Clone(hs), func(h Header) bool { return h.isAmong(names) })
}

// indexOutsideQuotes finds the first sep that is in neither a quoted string nor <>.
func indexOutsideQuotes(text string, sep byte) int {
	first := strings.IndexByte(text, sep)
	if first <= 0 || strings.IndexByte(text[:first], '<') < 0 && strings.IndexByte(text[:first], '"') < 0 {
		return first
	}
	index, _ := scanOutsideQuotes(text, sep)
	return index
}

// scanOutsideQuotes also reports whether it stopped outside them.
func scanOutsideQuotes(text string, sep byte) (index int, closed bool) {
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case sep:
			return i, true
		case '<':
			length := strings.IndexByte(text[i:], '>')
			if length < 0 {
				return -1, false
			}
			i += length
		case '"':
			for i++; i < len(text) && text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
			if i >= len(text) {
				return -1, false
			}
		}
	}
	return -1, true
}

func cutOutsideQuotes(text string, sep byte) (before, after string) {
	if i := indexOutsideQuotes(text, sep); i >= 0 {
		return text[:i], text[i+1:]
	}
	return text, ""
}

// Quote makes any text a quoted-string (RFC 3261 section 25.1).
func Quote(text string) string {
	var out strings.Builder
	out.WriteByte('"')
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			out.WriteByte('\\')
		case r < ' ' || r == 0x7f:
			r = ' '
		}
		out.WriteRune(r)
	}
	out.WriteByte('"')
	return out.String()
}

// Unquote strips the quotes of a value that has them.
func Unquote(value string) string {
	if len(value) >= 2 && value[0] == '"' && value[len(value)-1] == '"' {
		return value[1 : len(value)-1]
	}
	return value
}

// Supports reports whether the sender supports or requires an option.
func (hs Headers) Supports(option string) bool {
	return hs.Lists("Supported", option) || hs.Lists("Require", option)
}

// DefaultMaxForwards starts a request's hop count (RFC 3261 section 8.1.1.6).
const DefaultMaxForwards = 70

// MaxForwards returns the hops that a request has left.
func (hs Headers) MaxForwards() (hops int, valid bool) {
	if !hs.Has("Max-Forwards") {
		return DefaultMaxForwards, true
	}
	number, err := strconv.ParseUint(hs.Get("Max-Forwards"), 10, 8)
	if err != nil {
		return DefaultMaxForwards, false
	}
	return int(number), true
}
