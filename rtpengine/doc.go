// Package rtpengine plays ready-encoded audio to many RTP peers at once, and
// hears their RTCP reports (RFC 3550) and key presses (RFC 4733).
//
// An [Engine] owns a range of ports and a few pacers. Each call opens
// one [Stream], connects it to a [Peer] and plays a stored [Program] or a
// live [Source]. A [Sink] takes what the peer sends. The package knows nothing
// of SIP or files.
package rtpengine
