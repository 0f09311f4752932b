// Package ingress takes RTP off the wire before the callers' IP stack sees it. A BPF program times
// each packet, notes its header in a ring, and drops it. That runs in the sender's time, so all
// else is left to the reader of the rings. It needs Linux.
package ingress
