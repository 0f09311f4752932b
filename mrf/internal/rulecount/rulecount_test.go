package rulecount

import (
	"maps"
	"strconv"
	"testing"

	"github.com/ims-mrf/mrf/config"
)

func TestSeriesAreBoundedAndRulesThatLeaveFreeTheirs(t *testing.T) {
	c, rules := New(), make([]config.Rule, 3000)
	for i := range rules {
		rules[i] = config.Rule{Name: strconv.Itoa(i), Disabled: i >= 2000}
		c.Add(&rules[i])
	}
	if s := c.Series(); len(s) != maxSeries || s["0"] != 1 || s["1999"] != 0 || s["2000"] != 1 || s[Overflow] != 2001 || c.Of("1999") != 1 {
		t.Errorf("got %d series, with %d calls in the overflow", len(s), s[Overflow])
	}
	c.Keep([]config.Rule{rules[0], rules[1999]})
	c.Add(&rules[1999])
	if got, want := c.Series(), map[string]uint64{"0": 1, "1999": 1, Overflow: 2001}; !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := [...]uint64{c.Of("0"), c.Of("1"), c.Of("1999")}; got != [...]uint64{1, 0, 2} {
		t.Errorf("got the counts %v", got)
	}
}
