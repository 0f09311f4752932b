package sdp

import (
	"strings"

	pion "github.com/pion/sdp/v3"
)

// Direction says which ways media may flow, as one end sees it (RFC 3264 §5.1).
type Direction uint8

// The directions. SendRecv is the default.
const (
	SendRecv Direction = iota
	SendOnly
	RecvOnly
	Inactive
)

var directionNames = [...]string{"sendrecv", "sendonly", "recvonly", "inactive"}

// String returns the name of the attribute, which P-Early-Media uses too.
func (d Direction) String() string { return directionNames[d] }

// Sends reports whether this end may send media.
func (d Direction) Sends() bool { return d == SendRecv || d == SendOnly }

// reverse returns the same flow as the other end sees it.
func (d Direction) reverse() Direction {
	return [...]Direction{SendRecv, RecvOnly, SendOnly, Inactive}[d]
}

func directionOf(attributes []pion.Attribute, otherwise Direction) Direction {
	for _, a := range attributes {
		for d := range Inactive + 1 {
			if strings.EqualFold(a.Key, d.String()) {
				return d
			}
		}
	}
	return otherwise
}
