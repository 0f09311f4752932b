package number

import (
	"slices"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

func TestInternational(t *testing.T) {
	for _, c := range []struct{ country, uri, want string }{
		{"jp", "sip:+81311111111;npdi;isub=12@example.jp;user=phone", "+81311111111"},
		{"jp", "tel:+81-3-1111-1111", "+81311111111"},
		{"jp", "sip:%2B81311111111@h", "+81311111111"},
		{"jp", "sip:03-1111-1111@h", "+81311111111"},
		{"jp", "tel:0311111111;phone-context=+81", "+81311111111"},
		{"jp", "tel:1111-1111;phone-context=+81-3", "+81311111111"},
		{"jp", "sip:01044201234567@h", "+44201234567"},
		{"jp", "sip:0120123456@h", "+81120123456"},
		{"jp", "sip:0077123456@h", "0077123456"},
		{"jp", "tel:110;phone-context=+81", "110"},
		{"de", "sip:*21%23@h", "*21#"},
		{"de", "sip:Alice@h", "alice"},
		{"de", "sip:0033123456789@h", "+33123456789"},
		{"us", "sip:(415)555-0100@h", "+14155550100"},
		{"us", "sip:14155550100@h", "+14155550100"},
		{"us", "sip:1234567@h", "1234567"},
		{"it", "sip:0612345678@h", "+390612345678"},
		{"ru", "sip:84951234567@h", "+74951234567"},
		{"ru", "sip:8121234567@h", "+78121234567"},
		{"cn", "sip:13800138000@h", "+8613800138000"},
		{"cn", "sip:01012345678@h", "+861012345678"},
		{"br", "sip:002114155550100@h", "+14155550100"},
	} {
		uri, err := sipmsg.ParseURI(c.uri)
		if got := PlanOf(c.country).International(User(uri)); err != nil || got != c.want {
			t.Errorf("%s in %s gave %q, %v; want %q", c.uri, c.country, got, err, c.want)
		}
	}
}

func TestEverySpellingLeadsBackToTheNumber(t *testing.T) {
	for country, number := range map[string]string{
		"au": "+61212345678", "br": "+551123456789", "cn": "+8613800138000", "de": "+4930123456", "es": "+34912345678",
		"fr": "+33123456789", "gb": "+442012345678", "in": "+919812345678", "it": "+390612345678", "jp": "+81311111111",
		"kr": "+82212345678", "ru": "+74951234567", "us": "+14155550100",
	} {
		plan := PlanOf(country)
		spellings := plan.Spellings(number)
		if !slices.ContainsFunc(spellings, func(s string) bool { return s[0] != '+' }) {
			t.Errorf("%s has no national spelling: %v", number, spellings)
		}
		for _, spelling := range spellings {
			if got := plan.International(spelling); got != number {
				t.Errorf("%s in %s is %s, want %s", spelling, country, got, number)
			}
		}
	}
}
