// Package sockaddr gives Linux's raw system calls their addresses, and allocates nothing.
package sockaddr
