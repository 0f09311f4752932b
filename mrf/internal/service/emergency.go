package service

import (
	"bytes"
	"encoding/xml"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/mrf/internal/splice"
)

// The services of calls that are relayed whatever the rules say.
const (
	serviceEmergency = "emergency"
	serviceCallback  = "psap_callback"
)

// urgentSilence is how long the parties of an emergency call are taken to be there with no
// sign of it. A callee that rings owes us a response each minute (RFC 3261 section 13.3.1.1).
const urgentSilence = time.Hour

// relayUrgent passes on an emergency call, or an answering point's call back (RFC 7090).
func (c *call) relayUrgent(service string) *refusal {
	if refusal := c.checkHops(); refusal != nil {
		return refusal
	}
	invitation, refusal := c.onwardInvitation(c.dialled, false)
	if refusal == nil {
		c.dialUrgent(service, invitation)
	}
	return refusal
}

// dialUrgent plays nothing, and sets no limit on how long the call rings or lasts while its
// parties are there.
func (c *call) dialUrgent(service string, invitation ua.Invitation) {
	c.service = service
	c.maxEarly.Stop()
	c.maxDuration.Stop()
	invitation.Fallback = c.nextHop
	r := c.newSilentRelay()
	r.dial(invitation)
	r.watchUrgent()
}

// watchUrgent starts the wait for a sign of life anew. Session timers are not enough: there
// are none before the answer, and a peer can turn them off (RFC 4028 section 7.2).
func (r *relay) watchUrgent() {
	r.urgentWatch.Stop()
	r.urgentWatch = r.in.Loop().After(urgentSilence, func() {
		if r.in.Status() == 0 {
			r.end(PeerGone, failure(sipmsg.RequestTimeout, ims.TimerExpiry))
			return
		}
		callee := r.callee.speaker
		for _, party := range [...]*splice.Party{callee.Peer(), callee.Party} {
			// Silence, 408 or 481 ends the leg (RFC 3261 section 12.2.1.2). Any other response will do.
			party.Dialog.Send(sipmsg.Options, sipmsg.Content{}, func(ua.Result) {})
		}
		r.watchUrgent()
	})
}

// heardFromCallee does nothing for a call that is not watched.
func (r *relay) heardFromCallee() {
	if r.urgentWatch.Pending() {
		r.watchUrgent()
	}
}

// emergency turns a dialled number into an emergency call.
func (c *call) emergency(rule *config.Emergency) *refusal {
	invitation, _ := c.onwardInvitation(c.dialled, true) // a direct invitation is never refused
	c.aimAtAnsweringPoint(&invitation, rule)
	c.dialUrgent(serviceEmergency, invitation)
	return nil
}

// alternativeService asks a phone to call again as an emergency call (3GPP TS 24.229 section 7.6).
func alternativeService(rule *config.AlternativeService) *refusal {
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
	return &refusal{Rejected, reply}
}
