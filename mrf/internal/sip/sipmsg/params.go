package sipmsg

import (
	"iter"
	"strings"
)

// Params is a parameter list as written, such as ";tag=1;lr". Names ignore case.
type Params string

// CutParams splits a value such as "300;refresher=uac" before its first parameter.
func CutParams(value string) (string, Params) {
	if i := indexOutsideQuotes(value, ';'); i >= 0 {
		return strings.TrimSpace(value[:i]), Params(value[i:])
	}
	return strings.TrimSpace(value), ""
}

// All yields each name and value. Values keep their quotes and escapes.
func (p Params) All() iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for rest := string(p); rest != ""; {
			var param string
			param, rest = cutOutsideQuotes(rest, ';')
			name, value, _ := strings.Cut(param, "=")
			if name = strings.TrimSpace(name); name != "" && !yield(name, strings.TrimSpace(value)) {
				return
			}
		}
	}
}

// Lookup returns the first value of that name.
func (p Params) Lookup(name string) (value string, found bool) {
	for n, v := range p.All() {
		if equalFold(n, name) {
			return v, true
		}
	}
	return "", false
}

// Get returns the first value of that name, or "".
func (p Params) Get(name string) string {
	value, _ := p.Lookup(name)
	return value
}

// Has reports whether the parameter is there, with or without a value.
func (p Params) Has(name string) bool {
	_, found := p.Lookup(name)
	return found
}

// With sets a parameter, at the end of the list. An empty value gives a bare name.
func (p Params) With(name, value string) Params {
	return p.Without(name) + Params(formatParam(name, value))
}

// Without removes a parameter.
func (p Params) Without(name string) Params {
	if !p.Has(name) {
		return p
	}
	var kept strings.Builder
	for n, v := range p.All() {
		if !strings.EqualFold(n, name) {
			kept.WriteString(formatParam(n, v))
		}
	}
	return Params(kept.String())
}

func formatParam(name, value string) string {
	if value == "" {
		return ";" + name
	}
	return ";" + name + "=" + value
}

// canGrow reports whether p is a list, with no quote or bracket left open to swallow one more.
func (p Params) canGrow() bool {
	if p == "" || p[0] != ';' {
		return p == ""
	}
	for rest := string(p); ; {
		end, closed := scanOutsideQuotes(rest, ';')
		if end < 0 {
			return closed
		}
		rest = rest[end+1:]
	}
}

// areOnlyParams reports whether what follows a URI's > is parameters, with no further URI among them.
func areOnlyParams(text string) bool {
	return Params(strings.TrimSpace(text)).canGrow() && indexOutsideQuotes(text, '<') < 0
}
