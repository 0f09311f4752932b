package rulecheck

import (
	"cmp"
	"iter"
	"net/url"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// filling is the character that a sample has where a pattern has "*".
type filling string

// A rule that takes both the lowest and the highest sample of a pattern takes all between them.
// The shortest is tried too, as a short code has no international form.
const (
	lowest   filling = "0"
	highest  filling = "9"
	shortest filling = ""
)

var fillings = [...]filling{lowest, highest, shortest}

// hasSample is false where two conditions speak of the caller, as one header must then meet both.
func hasSample(match config.Match) bool {
	return firstParties(&match).calling == "" || !slices.ContainsFunc(match.Headers, func(h config.HeaderMatch) bool {
		return strings.EqualFold(h.Name, ims.IdentityHeader) || strings.EqualFold(h.Name, "From")
	})
}

// parties are one pattern for each party to a call.
type parties struct{ called, calling string }

func firstParties(match *config.Match) parties {
	return parties{rules.Called(match)[0], rules.Calling(match)[0]}
}

// partiesOf pairs each pattern with the first for the other party. One rule that takes all
// those pairs takes every pair.
func partiesOf(match *config.Match) iter.Seq[parties] {
	return func(yield func(parties) bool) {
		first := firstParties(match)
		for _, called := range rules.Called(match) {
			if !yield(parties{called, first.calling}) {
				return
			}
		}
		for _, calling := range rules.Calling(match)[1:] {
			if !yield(parties{first.called, calling}) {
				return
			}
		}
	}
}

// sampleOf returns a call that meets a rule's conditions while that applies, and has nothing else.
func (c checker) sampleOf(rule *config.Rule, between parties, fill filling) route.Request {
	req := route.Request{URI: c.partyLike(between.called, fill), IsOurs: c.isOurs, Supposing: rule}
	for _, header := range rule.Match.Headers {
		value := header.Value
		if text, open := strings.CutSuffix(value, "*"); open {
			value = text + string(fill)
		}
		if text, open := strings.CutPrefix(value, "*"); open {
			value = string(fill) + text
		}
		req.Headers.Add(header.Name, value)
	}
	req.Headers.Add("From", sipmsg.Address{URI: c.partyLike(between.calling, fill)}.String())
	return req
}

// partyLike fills a prefix to the length at which most countries read it as a whole number.
func (c checker) partyLike(pattern string, fill filling) sipmsg.URI {
	const national, international = len("0311112222"), len("+81311112222")
	user, isPrefix := strings.CutSuffix(pattern, "*")
	if isPrefix || user == "" {
		length := national
		if strings.HasPrefix(user, "+") {
			length = international
		}
		user = cmp.Or(user+strings.Repeat(string(fill), max(length-len(user), 1)), "anyone")
	}
	return sipmsg.URI{Scheme: "sip", User: url.PathEscape(user), Host: c.domain}
}
