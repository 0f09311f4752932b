// Package egress puts the callers' RTP on the wire as whole frames, and finds out what receiving
// them costs the server's side. It needs Linux.
//
// On a veth, the kernel receives a packet within its sender's system call. So that call is timed
// both for real packets and, now and then, for decoys: the same frames, dropped just before the
// veth. The difference is the receiver's.
package egress
