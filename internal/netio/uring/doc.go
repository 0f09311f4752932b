// Package uring sends a batch of datagrams, each on its own connected socket,
// with one system call. It is as much of Linux's io_uring as that takes.
package uring
