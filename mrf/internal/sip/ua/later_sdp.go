package ua

import "github.com/ims-mrf/mrf/mrf/internal/sdp"

// responseSDP is what a dialog's responses to one INVITE of ours have described, from the first
// reliable description on.
type responseSDP struct{ first, last *sdp.Description }

// followLaterSDP takes an SDP that comes after offer and answer are complete. RFC 6337 section
// 3.1.1 has it ignored, but equipment that gives another port in its 200 has left the first one.
func (d *Dialog) followLaterSDP(seen *responseSDP, body *sdp.Description) {
	if body == nil || seen.first == nil || d.exchange == answering || body.Repeats(seen.last) || body.Check() != nil {
		return
	}
	// A peer that has negotiated since may still repeat its first answer, as RFC 3261 section 13.2.1 asks.
	repeats := func(earlier *sdp.Description) bool { return !sdp.Changes(earlier, body, d.localSDP) }
	if negotiatedSince := d.remoteSDP != seen.last; negotiatedSince && (repeats(seen.first) || repeats(seen.last)) {
		return
	}
	seen.last, d.remoteSDP = body, body
}
