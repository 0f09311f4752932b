// Command bare sends RTP and does nothing else: no SIP, RTCP, locks, counters or reading. It stands
// for the least that a server with a port a call can cost: through io_uring, or with -xdp through AF_XDP.
//
// It reads an IPv4 address and port for each stream from standard input, one a line,
// prints the address that each is sent from, and sends until it is killed.
//
// With -costs it prints instead what an empty system call costs on this
// machine, and what a packet costs by send, sendmmsg and io_uring.
package main
