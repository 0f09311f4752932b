package transaction

import (
	"hash/maphash"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

const branchCookie = "z9hG4bK"

// clientKey matches a response to its transaction (RFC 3261 section 17.1.3).
type clientKey struct {
	branch string
	method sipmsg.Method
}

// serverKey matches a request to its transaction (RFC 3261 section 17.2.3). It is a digest of 128
// bits under secret seeds, and so keeps nothing of the request in memory.
type serverKey [2]uint64

var keySeeds = [len(serverKey{})]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

// serverKeyOf gives an ACK and a CANCEL the key of their INVITE.
func serverKeyOf(req *sipmsg.Message, id sipmsg.Identity, via sipmsg.Via) serverKey {
	fields := struct {
		branch, host string
		port         uint16
		method       sipmsg.Method
	}{via.Params.Get("branch"), via.Host, via.Port, req.Method}
	if req.Method == sipmsg.Ack || req.Method == sipmsg.Cancel {
		fields.method = sipmsg.Invite
	}
	// An RFC 2543 branch need not be unique.
	if len(fields.branch) <= len(branchCookie) || !strings.HasPrefix(fields.branch, branchCookie) {
		fields.branch += " " + id.CallID + " " + id.FromTag + " " + sipmsg.CSeq{Number: id.CSeq.Number}.String() + req.URI
		if fields.method != sipmsg.Invite { // an ACK has a tag that its INVITE lacked
			fields.branch += " " + id.ToTag
		}
	}
	return serverKey{maphash.Comparable(keySeeds[0], fields), maphash.Comparable(keySeeds[1], fields)}
}
