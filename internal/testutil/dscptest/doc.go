// Package dscptest reads the DSCP of the datagrams that arrive, on Linux.
package dscptest
