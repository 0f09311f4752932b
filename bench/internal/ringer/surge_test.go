package ringer_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/bench/internal/ringer"
	"github.com/ims-mrf/mrf/bench/internal/testbed"
)

func TestSurgeCompletesEachExchangeAndCountsIt(t *testing.T) {
	s := newServer(t)
	surge := ringer.OpenSurge(must(testbed.Loopback().Callers.Listen()), s.addr, uri, media)
	defer surge.Close()
	for range 3 {
		surge.Offer()
	}
	refused, answered := s.expect("INVITE"), s.expect("INVITE")
	via, callID := regexp.MustCompile(`Via: .*`).FindString, regexp.MustCompile(`Call-ID: .*`).FindString
	if via(refused) == via(answered) || callID(refused) == callID(answered) {
		t.Errorf("two calls are alike:\n%s%s", refused, answered)
	}

	s.respond(refused, "503 Service Unavailable", "", "")
	if ack := s.expect("ACK " + uri); via(ack) != via(refused) {
		t.Errorf("the ACK of a refusal is not in its transaction:\n%s", ack)
	}
	s.respond(answered, "200 OK", "Contact: <sip:mrf@192.0.2.1>\r\n", "")
	if ack := s.expect("ACK sip:mrf@192.0.2.1"); via(ack) == via(answered) || callID(ack) != callID(answered) {
		t.Errorf("the ACK of an answer is not a new transaction of its call:\n%s", ack)
	}
	must(s.conn.WriteTo([]byte("BYE sip:mrf@127.0.0.1 SIP/2.0\r\nCSeq: 9 BYE\r\n\r\n"), s.peer))
	if response := s.expect("SIP/2.0 200"); !strings.Contains(response, "CSeq: 9 BYE") {
		t.Errorf("BYE got:\n%s", response)
	}
	if got, want := surge.Counts(), (ringer.SurgeCounts{Offered: 3, Answered: 1, Refused: 1}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
