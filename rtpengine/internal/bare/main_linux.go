package main

import (
	"bufio"
	"flag"
	"fmt"
	"io"
	"net/netip"
	"os"

	"golang.org/x/sys/unix"
)

func main() {
	costs := flag.Bool("costs", false, "print the cost of a system call and of a packet")
	flag.Parse()
	var err error
	if *costs {
		err = printCosts(os.Stdout)
	} else {
		err = send(os.Stdin, os.Stdout)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bare:", err)
		os.Exit(1)
	}
}

func send(destinations io.Reader, sources io.Writer) error {
	var slots [slotCount][]stream
	lines := bufio.NewScanner(destinations)
	for i := 0; lines.Scan(); i++ {
		to, err := netip.ParseAddrPort(lines.Text())
		if err != nil || !to.Addr().Is4() || !to.Addr().IsLoopback() {
			return fmt.Errorf("%q is not an IPv4 loopback address and port", lines.Text())
		}
		fd, from, err := openSocket()
		if err != nil {
			return err
		}
		if err := connect(fd, to); err != nil {
			return err
		}
		// What callers send is never read, so it should not pile up.
		if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 0); err != nil {
			return os.NewSyscallError("setsockopt", err)
		}
		slots[i%slotCount] = append(slots[i%slotCount], newStream(fd))
		fmt.Fprintln(sources, from)
	}
	if err := lines.Err(); err != nil {
		return err
	}
	return pace(&slots)
}

// openSocket binds a free UDP port on loopback. It lasts as long as the process.
func openSocket() (int, netip.AddrPort, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return 0, netip.AddrPort{}, os.NewSyscallError("socket", err)
	}
	loopback := [4]byte{127, 0, 0, 1}
	if err := unix.Bind(fd, &unix.SockaddrInet4{Addr: loopback}); err != nil {
		return 0, netip.AddrPort{}, os.NewSyscallError("bind", err)
	}
	name, err := unix.Getsockname(fd)
	if err != nil {
		return 0, netip.AddrPort{}, os.NewSyscallError("getsockname", err)
	}
	return fd, netip.AddrPortFrom(netip.AddrFrom4(loopback), uint16(name.(*unix.SockaddrInet4).Port)), nil
}

func connect(fd int, to netip.AddrPort) error {
	return os.NewSyscallError("connect", unix.Connect(fd, &unix.SockaddrInet4{Addr: to.Addr().As4(), Port: int(to.Port())}))
}
