// Package routes follows Linux's links, routes, neighbours and IPsec policies by netlink, so as to
// tell a sender that passes the kernel by which Ethernet header the kernel would have written.
package routes
