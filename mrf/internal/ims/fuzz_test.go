package ims_test

import (
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// FuzzHeaders gives each header that the package reads the same two values.
func FuzzHeaders(f *testing.F) {
	f.Add("<sip:a@h?Privacy=history>;index=1, <sip:b@h;cause=302>;index=1.1;mp=1", "<tel:+8131>;reason=no-answer;counter=2;privacy=full")
	f.Add(`icid-value="a;b";orig-ioi=example.test`, "sendonly, gated")
	f.Add("<sip:a@h>;index=1.99999999999999999999", "id;history")
	f.Fuzz(func(t *testing.T, first, second string) {
		for _, values := range [][]string{{first, second}, {second}} {
			for _, name := range []string{"History-Info", "Diversion", "P-Charging-Vector", "P-Early-Media", "Privacy", ims.IdentityHeader} {
				var headers sipmsg.Headers
				for _, value := range values {
					headers.Add(name, value)
				}
				checkHeaders(t, headers)
			}
		}
	})
}

func checkHeaders(t *testing.T, headers sipmsg.Headers) {
	dialled, next := sipmsg.URI{Scheme: "tel", User: "+8132"}, sipmsg.URI{Scheme: "sip", User: "next", Host: "h"}
	history := ims.HistoryOf(dialled, headers, "h", func(a, b sipmsg.URI) bool { return a.User == b.User })
	history = history.Retargeted(ims.Retarget{To: next, Cause: "486", Privacy: "history", Failure: sipmsg.BusyHere})
	if read := ims.ParseHistory(history.Headers()); len(read) == 0 || read[len(read)-1].URI.User != next.User || read.Diversions() < 1 {
		t.Errorf("%q does not end with the diversion", history.Headers())
	}
	if count := ims.DiversionCount(headers); count < 0 {
		t.Errorf("%d diversions", count)
	}
	if kept := ims.FromStranger(headers); kept.Has(ims.IdentityHeader) || ims.HasPriority(kept) {
		t.Errorf("a stranger asserted %q", kept)
	}
	out := sipmsg.Message{Status: sipmsg.OK, Headers: append(history.Headers(), ims.ChargingVectorOf(headers).Response("h")...)}
	if directions := ims.EarlyMediaOf(headers); len(directions) > 0 {
		out.Headers = append(out.Headers, directions.Header())
	}
	out.Headers = append(out.Headers, ims.ForStranger(headers)...)
	if out.Size() > sipmsg.MaxSize || len(out.Headers) > 900 {
		return
	}
	if read, err := sipmsg.Parse(out.Marshal()); err != nil || len(read.Headers) != len(out.Headers) {
		t.Errorf("%q was read back as %+v, %v", out.Headers, read, err)
	}
}
