package sipmsg_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// BenchmarkGrowth reads messages of about 600, 6,000 and 60,000 bytes, grown in each way.
func BenchmarkGrowth(b *testing.B) {
	read := func(data []byte) {
		if msg, err := sipmsg.Parse(data); err == nil {
			msg.RepairAddresses()
			_, _ = msg.Identify()
			msg.Response(sipmsg.OK, "tag").Marshal()
		}
	}
	trickle := func(data []byte) {
		var framer sipmsg.Framer
		for end := range data {
			_, _ = framer.Frame(data[:end+1])
		}
	}
	for _, c := range []struct {
		name, unit string
		handle     func([]byte)
	}{
		{"headers", "\nVia: SIP/2.0/UDP proxy.example.test:5060;branch=z9hG4bK1234567890", read},
		{"parameters", ";a=1", read},
		{"names", "\nm: " + strings.Repeat(`a:\"<a:b>,`, 50), read},
		{"brackets", `<a>;"`, read},
		{"folds", "\n a", read},
		{"refused", "\n a", func(data []byte) { sipmsg.Salvage(data) }},
		{"bytewise", "\nA: b", trickle},
	} {
		for _, size := range []int{600, 6000, 60_000} {
			growth := strings.Repeat(c.unit, size/len(wire(c.unit)))
			data := wire("A a:b SIP/2.0\nl: 0\ni: 1\nCSeq: 1 A\nf: <a:b>\nt: <a:b>" + growth + "\n\n")
			b.Run(fmt.Sprint(c.name, "/", size), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					c.handle(data)
				}
			})
		}
	}
}
