package sipmsg_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

func repaired(name, value string) sipmsg.Headers {
	m := sipmsg.Message{Method: sipmsg.Invite, Headers: sipmsg.Field(name, value)}
	m.RepairAddresses()
	return m.Headers
}

func TestBadlyQuotedNamesAreRepaired(t *testing.T) {
	for name, want := range map[string]string{
		`Doe, Jo `:                `"Doe, Jo"`,
		`Doe, Jo, Jr.`:            `"Doe, Jo, Jr."`,
		`Doe, `:                   `"Doe,"`,
		`jo@example.test `:        `"jo@example.test"`,
		`sip:other@x `:            `"sip:other@x"`,
		`Sales:Doe, Jo `:          `"Sales:Doe, Jo"`,
		`Jo (Sales; East) `:       `"Jo (Sales; East)"`,
		`山田 太郎`:                   `"山田 太郎"`,
		"M\xfcller, J\xf6rg ":     `"Müller, Jörg"`,
		`"Jo Doe `:                `"Jo Doe"`,
		`"Doe, Jo `:               `"Doe, Jo"`,
		`Screen 27" `:             `"Screen 27\""`,
		`"Screen 27"" `:           `"Screen 27\""`,
		`"Jo "JJ, Sr" Doe" `:      `"Jo \"JJ, Sr\" Doe"`,
		`""Jo"" `:                 `"\"Jo\""`,
		`"Jo" Doe `:               `"\"Jo\" Doe"`,
		`"Doe\" `:                 `"Doe\\"`,
		`DOMAIN\jo `:              `"DOMAIN\\jo"`,
		`<unknown> `:              `"<unknown>"`,
		`I <3 SIP `:               `"I <3 SIP"`,
		`Jo "<sip:other@x>, y" z`: `"Jo \"<sip:other@x>, y\" z"`,
	} {
		for _, params := range []string{"", ";tag=1", `;+sip.instance="<urn:uuid:1>";methods="INVITE,BYE"`} {
			for _, header := range []string{"From", "Contact", "p-asserted-identity"} {
				value := name + "<sip:jo@h>" + params
				if got, want := repaired(header, value).Get(header), want+" <sip:jo@h>"+params; got != want {
					t.Errorf("%s: %s\n became %s\n   want %s", header, value, got, want)
				}
			}
		}
	}
}

func TestListsAndURIsAreRepaired(t *testing.T) {
	for value, want := range map[string]string{
		`Doe, Jo <sip:a>;q=1, Roe, Al <sip:b>`: `"Doe, Jo" <sip:a>;q=1, "Roe, Al" <sip:b>`,
		`sip:a;q=1,Roe, Al <sip:b>, tel:+1`:    `sip:a;q=1,"Roe, Al" <sip:b>, tel:+1`,
		`27" <sip:a>, "Al" <sip:b>`:            `"27\"" <sip:a>, "Al" <sip:b>`,
		`<>;index=1, Roe, Al <sip:b>;index=2`:  `<>;index=1, "Roe, Al" <sip:b>;index=2`,
		`"Doe, Jo" sip:a@h;tag=1`:              `"Doe, Jo" <sip:a@h>;tag=1`,
		`<sip: +81311112222 @h>`:               `<sip:+81311112222@h>`,
		`Jo Doe sip:a@h`:                       `Jo Doe <sip:a@h>`,
		`<sip:Out of Area@h>;tag=1`:            `<sip:Out%20of%20Area@h>;tag=1`,
	} {
		if got := repaired("Contact", value).Get("Contact"); got != want {
			t.Errorf("%s\n became %s\n   want %s", value, got, want)
		}
	}
}

func TestWellFormedAddressesKeepEveryByte(t *testing.T) {
	for _, value := range []string{
		`*`, `<sip:a>`, `Jo  Doe<sip:a> ; x`, `"Doe, \"Jo\" <sip:b>;" <sip:a>`, "\"M\xfcller\" <sip:a>", `< sip:a@h >`,
		`sip:a@h;+sip.instance="<urn:uuid:1>"`, `sip:a@h ;x="y, z", Al <sip:b>`, `mailto:a@h, <sip:b>`, `tel:+1, Al <sip:b>`,
		`<sip:a,b@h>,<sip:c>, , <sip:d>`, `<sip:a> (a comment), <sip:b>`,
	} {
		if got := repaired("Contact", value).Get("Contact"); got != value {
			t.Errorf("%s became %s", value, got)
		}
	}
}

func TestAmbiguousAddressesNameNobody(t *testing.T) {
	for _, value := range []string{
		`Jo <sip:other@x> <sip:jo@h>`,
		`"Jo <sip:other@x> <sip:jo@h>`,
		`"Jo "<sip:other@x>" Doe" <sip:jo@h>`,
		`"Jo" <sip:other@x> "Al" <sip:jo@h>`,
		`Jo <sip:other@x>;a <sip:jo@h>`,
		`"Jo" <sip:other@x>" <sip:jo@h>`,
		`"Jo" <sip:other@x>;a=" <sip:jo@h>;tag=1`,
		`proxy.test;lr, <sip:jo@h>`,
		`Doe, Jo <sip:jo@h`,
	} {
		if address, err := sipmsg.ParseAddress(repaired("Route", value).First("Route")); err == nil {
			t.Errorf("%s was read as %v", value, address)
		}
	}
}

func TestAnyNameLeavesAListItsAddresses(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"Jo", " ", ", ", "@", "(", ")", `\`, "é", "\xe9", "=", ">", "'"}
	for range 5000 {
		var elements []string
		want := []string{"sip:a@h", "tel:+1", "sip:c,d@h;lr"}[:1+random.IntN(3)]
		quoted := random.IntN(len(want))
		for i, uri := range want {
			name := []byte("x")
			for range random.IntN(6) {
				if name = append(name, pieces[random.IntN(len(pieces))]...); i == quoted && random.IntN(3) == 0 {
					name = append(name, '"')
				}
			}
			elements = append(elements, string(name)+"<"+uri+">;n=1")
		}
		line := strings.Join(elements, ",")
		headers := repaired("Diversion", line)
		var got []string
		for value := range headers.Values("Diversion") {
			address, _ := sipmsg.ParseAddress(value)
			got = append(got, address.URI.String())
		}
		if once := headers.Get("Diversion"); !slices.Equal(got, want) || repaired("Diversion", once).Get("Diversion") != once {
			t.Fatalf("%s became %s, with %q", line, once, got)
		}
	}
}

func TestWellFormedAddressesCostNoAllocation(t *testing.T) {
	m := sipmsg.Message{Headers: sipmsg.Headers{
		{Name: "From", Value: `"Doe, Jo" <sip:jo@h>;tag=1`}, {Name: "To", Value: "sip:al@h"}, {Name: "Route", Value: "<sip:a;lr>, Al <sip:b;lr>"},
	}}
	if count := testing.AllocsPerRun(10, m.RepairAddresses); count > 0 {
		t.Errorf("%v allocations", count)
	}
}
