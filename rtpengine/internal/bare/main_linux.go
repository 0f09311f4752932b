package main

import (
	"bufio"
	"flag"
	"fmt"
	"io"
	"net/netip"
	"os"
)

func main() {
	costs := flag.Bool("costs", false, "print the cost of a system call and of a packet")
	xdp := flag.Bool("xdp", false, "send through AF_XDP, as root")
	flag.Parse()
	var err error
	switch {
	case *costs:
		err = printCosts(os.Stdout)
	case *xdp:
		err = send(os.Stdin, os.Stdout, new(frames))
	default:
		err = send(os.Stdin, os.Stdout, new(sockets))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bare:", err)
		os.Exit(1)
	}
}

// sender is a way of sending. What it opens lasts as long as the process.
type sender interface {
	// add gives a slot another stream, and returns where that is sent from.
	add(slot int, to netip.AddrPort) (netip.AddrPort, error)
	start() error
	sendSlot(slot int)
}

// send returns only if it cannot start.
func send(destinations io.Reader, sources io.Writer, by sender) error {
	lines := bufio.NewScanner(destinations)
	for i := 0; lines.Scan(); i++ {
		to, err := netip.ParseAddrPort(lines.Text())
		if err != nil || !to.Addr().Is4() {
			return fmt.Errorf("%q is not an IPv4 address and port", lines.Text())
		}
		from, err := by.add(i%slotCount, to)
		if err != nil {
			return err
		}
		fmt.Fprintln(sources, from)
	}
	if err := lines.Err(); err != nil {
		return err
	}
	return pace(by)
}
