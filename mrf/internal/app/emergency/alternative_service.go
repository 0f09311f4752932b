package emergency

import (
	"bytes"
	"encoding/xml"

	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// AlternativeService asks a phone to call again as an emergency call (3GPP TS 24.229 section 7.6).
func AlternativeService(_ *call.Call, plan *route.Plan) error {
	rule := plan.Rule.AlternativeService
	document := struct {
		XMLName xml.Name `xml:"ims-3gpp"`
		Version string   `xml:"version,attr"`
		Type    string   `xml:"alternative-service>type"`
		Reason  string   `xml:"alternative-service>reason"`
		Action  string   `xml:"alternative-service>action,omitempty"`
	}{Version: "1", Type: "emergency", Reason: rule.Reason, Action: string(rule.Action)}
	body := bytes.NewBufferString(xml.Header)
	_ = xml.NewEncoder(body).Encode(document) // strings always encode
	reply := sipmsg.Reply{Status: sipmsg.AlternativeService}
	reply.Body.Other = []sipmsg.Part{{Data: body.Bytes(), Headers: sipmsg.Headers{
		{Name: "Content-Type", Value: "application/3gpp-ims+xml"},
		{Name: "Content-Disposition", Value: "3gpp-alternative-service"},
	}}}
	return refusal.With(callinfo.Rejected, reply)
}
