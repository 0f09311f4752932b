package nexthop

import (
	"strings"
	"testing"
)

func FuzzSubstitute(f *testing.F) {
	f.Add(`!^.*$!sip:a@example.test!`)
	f.Add(`/^\+(81)(.*)$/sip:0\2\/\1@h/i`)
	f.Add(`!((.{1,30}){1,30})!\9\!`)
	f.Fuzz(func(t *testing.T, expression string) {
		const number, longestInDNS = "+81311111111", 255
		if len(expression) > longestInDNS {
			return
		}
		result, err := substitute(expression, number)
		if err != nil {
			return
		}
		if len(result) > len(expression)*len(number)/2 {
			t.Errorf("%d bytes came of %d", len(result), len(expression))
		}
		for _, c := range []byte(result) {
			if strings.IndexByte(expression+number, c) < 0 {
				t.Errorf("%q holds a byte from nowhere", result)
			}
		}
	})
}
