package callinfo

import (
	"fmt"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

const listedInvite = "INVITE sip:+813%08[1]d@example.test SIP/2.0\r\nFrom: <sip:+8190%08[1]d@example.test>;tag=a\r\n" +
	"To: <sip:+813%08[1]d@example.test>\r\nCall-ID: call%[1]d\r\nCSeq: 1 INVITE\r\nContent-Length: 0\r\n\r\n"

// BenchmarkListCalls lists from 20,000 calls. Call set-up can wait only for the "locked" part.
func BenchmarkListCalls(b *testing.B) {
	r := NewRegistry(nil, nil)
	for i := range 20_000 {
		invite, err := sipmsg.Parse(fmt.Appendf(nil, listedInvite, i+1))
		if err != nil {
			b.Fatal(err)
		}
		r.Add(Call{Invite: &transaction.Received{Message: invite}}, func(int) bool { return true })
	}
	run := func(name string, want int, list func() int) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if got := list(); got != want {
					b.Fatalf("got %d calls, want %d", got, want)
				}
			}
		})
	}
	run("locked", 20_000, func() int { return len(r.inProgress()) })
	run("page", 100, func() int { return len(r.List(Query{Limit: 100, NewestFirst: true}).Calls) })
	run("search", 1, func() int { return len(r.List(Query{Limit: 100, Text: "9000012345"}).Calls) })
}
