package main

import (
	"bufio"
	"errors"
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
	// add returns where the stream of that number is sent from, and in which slot.
	add(number int, to netip.AddrPort) (from netip.AddrPort, slot int, _ error)
	start() error
	sendSlot(slot int)
}

// send returns only if it cannot start.
func send(destinations io.Reader, sources io.Writer, by sender) error {
	var used [slotCount]bool
	lines := bufio.NewScanner(destinations)
	for i := 0; lines.Scan(); i++ {
		to, err := netip.ParseAddrPort(lines.Text())
		if err != nil || !to.Addr().Is4() {
			return fmt.Errorf("%q is not an IPv4 address and port", lines.Text())
		}
		from, slot, err := by.add(i, to)
		if err != nil {
			return err
		}
		used[slot] = true
		fmt.Fprintln(sources, from)
	}
	if err := lines.Err(); err != nil {
		return err
	}
	if used == [slotCount]bool{} {
		return errors.New("no streams")
	}
	return pace(by, used)
}
