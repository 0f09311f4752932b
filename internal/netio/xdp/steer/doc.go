// Package steer holds the three BPF programs that receive for ports with no socket. All go by one Rule a port.
//
//   - An XDP program drops unwanted audio as it comes in from the wire. It passes everything else.
//   - An sk_lookup program gives what reaches the IP stack, by any interface, to an inbox.
//   - The inboxes' filter drops the unwanted audio that met no XDP program, and floods.
//
// They are attached by links, which end with the process.
package steer
