package httpapi

import (
	"fmt"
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
