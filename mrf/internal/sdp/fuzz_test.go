package sdp_test

import (
	"bytes"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
)

// FuzzRelay covers what reads one peer's description against another's.
func FuzzRelay(f *testing.F) {
	const qos = "a=curr:qos local none\na=curr:qos remote none\na=des:qos mandatory local sendrecv\na=conf:qos remote sendrecv\n"
	f.Add(wire(carrier), wire(volte))
	f.Add(wire(carrier+qos), wire(volte+qos))
	f.Add(wire(carrier+audio), wire(volte))
	f.Add(wire(head+"m=audio 4000 RTP/AVP 0"), wire(volte+audio))
	f.Fuzz(func(t *testing.T, ourBody, theirBody []byte) {
		ours, theirs := sdp.New(ourBody), sdp.New(theirBody)
		for line := range 2 {
			theirs.PreconditionsAt(line)
			sdp.AnswerPreconditions(theirs, ours, line)
		}
		sdp.AsConfirmed(ours, theirs).HasUnmetPreconditions()
		sdp.RefusePreconditions(theirs).HasPreconditions()
		theirs.WithResourcesReserved()
		streams := func(d *sdp.Description) int { return bytes.Count(sdp.Refuse(d).Bytes(), []byte("\nm=")) }
		if got := streams(sdp.MatchStreams(ours, theirs)); len(ourBody) > 0 && got != streams(theirs) {
			t.Errorf("%d m-lines were made to match %d", got, streams(theirs))
		}
		if ours.Check() != nil || theirs.Check() != nil {
			return
		}
		if sdp.Changes(ours, ours, theirs) {
			t.Error("a description differs from itself")
		}
		answer, err := sdp.AnswerAs(ours, theirs)
		if err != nil {
			return
		}
		if err := answer.Check(); err != nil {
			t.Errorf("the answer %q: %v", answer.Bytes(), err)
		}
		if got, want := bytes.Count(answer.Bytes(), []byte("\nm=")), streams(theirs); got != want {
			t.Errorf("%d m-lines answer %d", got, want)
		}
	})
}
