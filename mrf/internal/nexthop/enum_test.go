package nexthop

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/nexthop/dnstest"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

const (
	e164     = "+8131234"
	inENUM   = "4.3.2.1.3.1.8.e164.test. NAPTR "
	lastWord = inENUM + `999 1 "u" "E2U+sip" "!^.*$!sip:last@a.test!" .`
)

func TestENUMRecords(t *testing.T) {
	for name, c := range map[string]struct{ records, want string }{
		"back-references":    {`1 1 "u" "E2U+sip" "!^\\+81(3)(.*)$!sip:0\\1\\2@a.test!" .`, "sip:031234@a.test"},
		"an extension":       {`1 1 "u" "E2U+sip" "!.*!sip:1001@a.test!" .`, "sip:1001@a.test"},
		"another number":     {`1 1 "u" "E2U+pstn:sip" "!.*!sip:+8135@a.test;user=phone!" .`, "sip:+8135@a.test;user=phone"},
		"another, ported":    {`1 1 "u" "E2U+pstn:sip" "!.*!sip:+8135;rn=+8190@a.test!" .`, "sip:+8135;npdi;rn=+8190@a.test;user=phone"},
		"obsolete service":   {`1 1 "u" "sip+E2U" "!.*!sip:bob@a.test!" .`, "sip:bob@a.test"},
		"private service":    {`1 1 "u" "E2U+sip+P-inside" "!.*!sip:bob@a.test!" .`, "sip:last@a.test"},
		"two results":        {`1 1 "u" "E2U+sip" "!.*!sip:bob@a.test!" other.test.`, "sip:last@a.test"},
		"ignored expression": {`1 1 "" "x" "!.*!nothing.test!" other.test.`, "sip:+8131234;npdi@other.test;user=phone"},
		"another delimiter":  {`1 1 "U" "e2u+SIP" "/^(.*)$/sips:\\1@a.test;x=a\\/b/i" .`, "sips:+8131234;npdi@a.test;user=phone;x=a/b"},
		"ported":             {`1 1 "u" "E2U+pstn:sip" "!^(.*)$!sip:\\1;npdi;rn=+8190@a.test;user=phone!" .`, "sip:+8131234;npdi;rn=+8190@a.test;user=phone"},
		"npdi before rn":     {`1 1 "u" "E2U+pstn:sip" "!^(.*)$!sip:\\1;rn=+8190@a.test!" .`, "sip:+8131234;npdi;rn=+8190@a.test;user=phone"},
		"compound service":   {`1 1 "u" "E2U+h323+sip" "!.*!sip:bob@[::1]:5070!" .`, "sip:bob@[::1]:5070"},
		"headers are cut":    {`1 1 "u" "E2U+sip" "!.*!sip:bob@a.test?Route=x!" .`, "sip:bob@a.test"},
		"order, preference":  {`2 1 "u" "E2U+sip" "!.*!sip:c@a.test!" .|1 9 "u" "E2U+sip" "!.*!sip:b@a.test!" .|1 2 "u" "E2U+sip" "!.*!sip:a@a.test!" .`, "sip:a@a.test"},
		"non-terminal":       {`1 1 "" "" "" other.test.`, "sip:+8131234;npdi@other.test;user=phone"},
		"empty non-terminal": {`1 1 "" "" "" nothing.test.`, "sip:last@a.test"},
		"loop":               {`1 1 "" "" "" 4.3.2.1.3.1.8.e164.test.`, "sip:last@a.test"},
	} {
		t.Run(name, func(t *testing.T) {
			lines := []string{lastWord, `other.test. NAPTR 1 1 "u" "E2U+sip" "!(.*)!sip:\\1@other.test!" .`}
			for record := range strings.SplitSeq(c.records, "|") {
				lines = append(lines, inENUM+record)
			}
			if got, err := resolverOf(dnstest.New(t, lines...)).Number(t.Context(), e164); err != nil || got.String() != c.want {
				t.Errorf("got %v, %v; want %s", got, err, c.want)
			}
		})
	}
}

func TestUnusableENUMRecordsAreSkipped(t *testing.T) {
	records := []string{`"x" "E2U+sip" "!.*!sip:a@a.test!"`, `"u" "E2U+h323" "!.*!sip:a@a.test!"`, `"u" "E2U+pstn:tel" "!.*!tel:+81!"`}
	for _, expression := range []string{
		``, `!`, `!.*!sip:a@a.test`, `!(!sip:a@a.test!`, `!^\\+44!sip:a@a.test!`, `!.*!sip:\\1@a.test!`, `!.*!sip:a@a.test!g`,
		`!.*!mailto:a@a.test!`, `!.*!tel:+81!`, `!.*!sip:a@!`, `!.*!sip:a@a..test!`, `!.*!sip:a:secret@a.test!`, `!.*!sip:a%z@a.test!`,
		`!.*!sip:a@a.test\013\010Via: x!`, `!.*!sip:a@a.test>!`, `!.*!sip:\200@a.test!`, `!.*!sip:a@a.test;x=@b.test!`,
		`!(.*)!sip:` + strings.Repeat(`\\1`, 70) + `@a.test!`,
	} {
		records = append(records, `"u" "E2U+sip" "`+expression+`"`)
	}
	for _, record := range records {
		got, err := resolverOf(dnstest.New(t, inENUM+"1 1 "+record+" .", lastWord)).Number(t.Context(), e164)
		if err != nil || got.User != "last" {
			t.Errorf("%s gave %v, %v", record, got, err)
		}
	}
}

func TestReferralsAreLimited(t *testing.T) {
	lines := []string{inENUM + `1 1 "" "" "" 0.test.`}
	for i := range 20 {
		lines = append(lines, fmt.Sprintf(`%d.test. NAPTR 1 1 "" "" "" %d.test.`, i, i+1))
	}
	zone := dnstest.New(t, lines...)
	_, err := resolverOf(zone).Number(t.Context(), e164)
	if asked := zone.Asked(); !errors.Is(err, ErrNoSuchNumber) || len(asked) != 1+maxReferrals {
		t.Errorf("got %v after %v", err, asked)
	}
}

func TestAFailureIsNotAnUnallocatedNumber(t *testing.T) {
	_, err := resolverOf(dnstest.New(t, inENUM+`1 1 "" "" "" broken.test.`)).Number(t.Context(), e164)
	if err == nil || errors.Is(err, ErrNoSuchNumber) {
		t.Errorf("got %v", err)
	}
}

func TestWithNPDI(t *testing.T) {
	for text, want := range map[string]string{
		"tel:+8131234;rn=+81":                 "tel:+8131234;npdi;rn=+81",
		"sip:+8131234;isub=1@h;user=phone":    "sip:+8131234;isub=1;npdi@h;user=phone",
		"sip:+8131234;npdi@h;user=phone;x=12": "sip:+8131234;npdi@h;user=phone;x=12",
		"sip:bob@h":                           "sip:bob@h",
	} {
		uri, _ := sipmsg.ParseURI(text)
		if got := WithNPDI(uri).String(); got != want {
			t.Errorf("%s became %s, want %s", text, got, want)
		}
	}
}
