// Package xdp is the back end that passes the kernel's IP stack by. It sends frames of its own
// making through AF_XDP, and its ports have no sockets: BPF programs steer what they need to a few.
package xdp
