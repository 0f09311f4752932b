package sipmsg

import (
	"reflect"
	"strings"
	"testing"
)

const plainInvite = "INVITE sip:a@h;x=1 SIP/2.0\r\nVia: SIP/2.0/UDP h;branch=z9hG4bK1\r\nf:<sip:b@h>;tag=1 \r\nSubject:\r\nContent-Length: 3\r\n\r\nv=0"

// FuzzPlain holds the short way to the results of sipgo's parser.
func FuzzPlain(f *testing.F) {
	f.Add([]byte(plainInvite))
	for _, start := range []string{"invite * SIP/2.0", "SIP/2.0 200 OK, then", "SIP/2.0 200", "SIP/2.0 0200 sip", "SIP/2.0 099 A", "A b SIP/2.0 ", "A\rb\n"} {
		for _, headers := range []string{"", "A: b\r\n c\r\n", "A : b\r\n", "L: 0\r\n", "l: 1\r\nl: 2\r\n", "l: 9\r\n", "l: +1\r\n", "a:\u00a0b\v\r\n", "a: b\rc\n"} {
			f.Add([]byte(start + "\r\n" + headers + "\r\nbody"))
		}
	}
	f.Add([]byte("A b SIP/2.0\r\n" + strings.Repeat("a:\r\n", maxHeaders+1) + "\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		got := parsePlain(data)
		if got == nil {
			return
		}
		if skimmed := new(Skimmer).Skim(data); !reflect.DeepEqual(skimmed, got) {
			t.Errorf("skimmed %#v, want %#v", skimmed, got)
		}
		if want, err := parseAny(data); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %#v, want %#v, %v", got, want, err)
		}
	})
}

func TestSkimmingTakesNoAllocation(t *testing.T) {
	var skimmer Skimmer
	data := []byte(plainInvite)
	if got := testing.AllocsPerRun(1000, func() { skimmer.Skim(data) }); got > 0 {
		t.Errorf("it took %v", got)
	}
}

func TestOnlyTheAckOfAStatelessResponseIsKnownByItsTag(t *testing.T) {
	invite, _ := Parse([]byte(plainInvite))
	for _, test := range []struct {
		method Method
		tag    string
		want   bool
	}{{Ack, invite.StatelessTag(), true}, {Ack, NewToken(), false}, {Bye, invite.StatelessTag(), false}} {
		req := &Message{Method: test.method, URI: invite.URI, Headers: Field("To", "<sip:a@b>;tag="+test.tag)}
		if got := AcksStatelessResponse(req.Marshal()); got != test.want {
			t.Errorf("%s with the tag %s: %v", test.method, test.tag, got)
		}
	}
}

func TestAPlainMessageTakesFourAllocations(t *testing.T) {
	data := []byte(plainInvite)
	if got := testing.AllocsPerRun(1000, func() { _, _ = Parse(data) }); got > 4 {
		t.Errorf("it took %v, for the message, its text, its headers and its body", got)
	}
}
