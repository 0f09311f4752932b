package ims

import (
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// SessionCase is for which party the S-CSCF invokes an application server (RFC 5502, RFC 8498).
type SessionCase uint8

// The session cases. Terminating is also what an INVITE that does not say is taken for.
const (
	Terminating SessionCase = iota
	Originating
	// OriginatingAfterDiversion is for a subscriber who has just forwarded the call.
	OriginatingAfterDiversion
)

// SessionCaseOf reads P-Served-User, and the Routes that led to the server. Networks write each
// case both as a parameter of its own and as the value of sescase.
func SessionCaseOf(headers sipmsg.Headers, ownRoutes []sipmsg.URI) SessionCase {
	_, served := sipmsg.CutParams(headers.Get(ServedUserHeader))
	sessionCase := sessionCaseIn(served)
	for _, route := range ownRoutes {
		sessionCase = max(sessionCase, sessionCaseIn(route.Params))
	}
	return sessionCase
}

func sessionCaseIn(params sipmsg.Params) SessionCase {
	switch stated := params.Get("sescase"); {
	case params.Has("orig-cdiv") || strings.EqualFold(stated, "orig-cdiv"):
		return OriginatingAfterDiversion
	case params.Has("orig") || strings.EqualFold(stated, "orig"):
		return Originating
	}
	return Terminating
}
