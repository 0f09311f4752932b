// Package xsk transmits frames through Linux's AF_XDP sockets. It receives none.
package xsk
