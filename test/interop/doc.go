// Package interop holds the tests that drive the built server with other people's
// software: SIPp calls it, baresip listens to it and tshark reads its packets.
package interop
