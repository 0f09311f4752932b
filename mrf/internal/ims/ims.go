// Package ims reads and writes the headers that IMS networks add to SIP.
package ims

import (
	"strconv"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Header names.
const (
	ChargingVectorHeader = "P-Charging-Vector"
	ReasonHeader         = "Reason"
)

// ChargingVector is the part of P-Charging-Vector that a response echoes (RFC 7315 section 4.6).
type ChargingVector struct {
	ICID    string // as written, with any quotes
	OrigIOI string
}

// ChargingVectorOf returns the zero value if the request has no usable header.
func ChargingVectorOf(headers sipmsg.Headers) ChargingVector {
	params := sipmsg.Params(headers.Get(ChargingVectorHeader))
	return ChargingVector{ICID: params.Get("icid-value"), OrigIOI: params.Get("orig-ioi")}
}

// Response returns the header for our responses, or none if the request had none.
func (v ChargingVector) Response(domain string) sipmsg.Headers {
	if v.ICID == "" {
		return nil
	}
	value := "icid-value=" + v.ICID
	if v.OrigIOI != "" {
		value += ";orig-ioi=" + v.OrigIOI
	}
	return sipmsg.Field(ChargingVectorHeader, value+";term-ioi="+domain)
}

// Q850 is a release cause of ITU-T Q.850.
type Q850 uint8

// The causes that the server gives of its own accord.
const (
	UnallocatedNumber    Q850 = 1
	NoRouteToDestination Q850 = 3
	NormalClearing       Q850 = 16
	NoAnswer             Q850 = 19
	TemporaryFailure     Q850 = 41
	ResourceUnavailable  Q850 = 47
	TimerExpiry          Q850 = 102

	MaxQ850 Q850 = 127
)

// Q850Of returns the cause in a message's Reason header, or 0.
func Q850Of(headers sipmsg.Headers) Q850 {
	for value := range headers.Values(ReasonHeader) {
		protocol, params := sipmsg.CutParams(value)
		if cause, err := strconv.ParseUint(params.Get("cause"), 10, 7); err == nil && strings.EqualFold(protocol, "Q.850") {
			return Q850(cause)
		}
	}
	return 0
}

// Reason returns the header of RFC 3326 and RFC 6432, or none for cause 0.
func (cause Q850) Reason() sipmsg.Headers {
	if cause == 0 {
		return nil
	}
	return sipmsg.Field(ReasonHeader, "Q.850;cause="+strconv.Itoa(int(cause)))
}

// SIPReason gives a response code as the reason for a request or a 199 (RFC 3326 section 2).
func SIPReason(status sipmsg.Status) sipmsg.Headers {
	return sipmsg.Field(ReasonHeader, "SIP;cause="+strconv.Itoa(int(status)))
}

// Release is a final response, or the headers of a BYE, with a release cause.
func Release(status sipmsg.Status, cause Q850) sipmsg.Reply {
	return sipmsg.ReplyWith(status, cause.Reason()...)
}

// Option tags of the extensions that a back-to-back call uses.
const (
	OptionHistory = "histinfo" // RFC 7044
	Option199     = "199"      // RFC 6228
)
