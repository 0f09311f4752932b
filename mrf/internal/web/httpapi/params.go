package httpapi

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// MaxPageSize is the most that a list gives at once.
const MaxPageSize = 1000

// Params reads a query string, and keeps a Mistake if it finds any.
type Params struct {
	url.Values
	Mistake string
}

// ExactParams is for a request that changes something. It takes only the named parameters, once each,
// since a dry_run that is misspelt, malformed or not offered would otherwise be a real change.
func ExactParams(r *http.Request, names ...string) Params {
	values, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return Params{Mistake: "the query cannot be read: " + err.Error()}
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(names, name) {
			taken := cmp.Or(strings.Join(names, " and "), "none")
			return Params{Mistake: fmt.Sprintf("there is no parameter %.40q; this request takes %s", name, taken)}
		}
		if len(values[name]) > 1 {
			return Params{Mistake: name + " is given more than once"}
		}
	}
	return Params{Values: values}
}

// WithoutParams guards a change that takes none. See ExactParams.
func WithoutParams(handler http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if mistake := ExactParams(r).Mistake; mistake != "" {
			Fail(w, http.StatusBadRequest, mistake)
			return
		}
		handler(w, r)
	}
}

// Flag is true also for a name with no value.
func (p *Params) Flag(name string) bool {
	if p.Get(name) == "" {
		return p.Has(name)
	}
	isSet, err := strconv.ParseBool(p.Get(name))
	if err != nil {
		p.Mistake = name + " must be true or false"
	}
	return isSet
}

// Number returns fallback if none was given.
func (p *Params) Number(name string, fallback, least, most uint64) uint64 {
	if p.Get(name) == "" {
		return fallback
	}
	n, err := strconv.ParseUint(p.Get(name), 10, 64)
	if err != nil || n < least || n > most {
		p.Mistake = fmt.Sprintf("%s must be a number from %d to %d", name, least, most)
	}
	return n
}

// Limit returns the size of a page.
func (p *Params) Limit(fallback uint64) int { return int(p.Number("limit", fallback, 1, MaxPageSize)) }

// Choice returns one of the words, or "" if none was given.
func (p *Params) Choice(name string, words ...string) string {
	word := p.Get(name)
	if word != "" && !slices.Contains(words, word) {
		p.Mistake = name + " must be " + strings.Join(words, " or ")
	}
	return word
}
