package service

import (
	"fmt"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

const listedInvite = "INVITE sip:+813%08[1]d@example.test SIP/2.0\r\nFrom: <sip:+8190%08[1]d@example.test>;tag=a\r\n" +
	"To: <sip:+813%08[1]d@example.test>\r\nCall-ID: call%[1]d\r\nCSeq: 1 INVITE\r\nContent-Length: 0\r\n\r\n"

// BenchmarkListCalls lists from 20,000 calls. Call set-up can wait only for the "locked" part.
func BenchmarkListCalls(b *testing.B) {
	s := &Switchboard{calls: map[uint64]*call{}}
	for s.lastID < 20_000 {
		s.lastID++
		invite, err := sipmsg.Parse(fmt.Appendf(nil, listedInvite, s.lastID))
		if err != nil {
			b.Fatal(err)
		}
		c := &call{id: s.lastID, in: &ua.Incoming{Request: &ua.Message{Received: &transaction.Received{Message: invite}}}}
		if c.dialled, err = sipmsg.ParseURI(invite.URI); err != nil {
			b.Fatal(err)
		}
		s.calls[c.id] = c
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
	run("locked", 20_000, func() int { return len(s.inProgress()) })
	run("page", 100, func() int { return len(s.Calls(Query{Limit: 100, NewestFirst: true}).Calls) })
	run("search", 1, func() int { return len(s.Calls(Query{Limit: 100, Text: "9000012345"}).Calls) })
}
