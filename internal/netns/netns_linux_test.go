package netns_test

import (
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/netns"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func listen(t *testing.T, in *netns.Namespace, addr netip.Addr) *net.UDPConn {
	conn := must(netns.Open(in, func() (*net.UDPConn, error) { return net.ListenUDP("udp", &net.UDPAddr{IP: addr.AsSlice()}) }))
	t.Cleanup(func() { conn.Close() })
	return conn
}

func TestAPairCarriesBothFamiliesAtOnce(t *testing.T) {
	prefix := netip.MustParsePrefix
	a := netns.End{In: testenv.Namespace(t), Name: "left", Addrs: []netip.Prefix{prefix("192.0.2.1/24"), prefix("2001:db8::1/64")}}
	b := netns.End{In: testenv.Namespace(t), Name: "right", Addrs: []netip.Prefix{prefix("192.0.2.2/24"), prefix("2001:db8::2/64")}}
	if err := netns.Join(a, b, 3); err != nil {
		t.Fatal(err)
	}
	for i := range a.Addrs {
		from, to := listen(t, a.In, a.Addrs[i].Addr()), listen(t, b.In, b.Addrs[i].Addr())
		must(from.WriteTo([]byte("hello"), to.LocalAddr()))
		_ = to.SetReadDeadline(time.Now().Add(10 * time.Second))
		if size, source, err := to.ReadFrom(make([]byte, 10)); err != nil || size != 5 || source.String() != from.LocalAddr().String() {
			t.Errorf("got %d bytes from %v, %v; want 5 from %v", size, source, err, from.LocalAddr())
		}
	}
	for _, end := range []netns.End{a, b} {
		if link := must(end.In.Netlink().LinkByName(end.Name)).Attrs(); link.NumRxQueues != 3 || link.NumTxQueues != 3 {
			t.Errorf("%s has %d and %d queues, want 3", end.Name, link.NumRxQueues, link.NumTxQueues)
		}
		if _, err := net.InterfaceByName(end.Name); err == nil {
			t.Errorf("the host has the link %s", end.Name)
		}
	}
}

func TestAProgramStartsInsideAndItsStarterComesHome(t *testing.T) {
	n := testenv.Namespace(t)
	here := func() (string, error) { return os.Readlink("/proc/thread-self/ns/net") }
	home, inside := must(here()), must(netns.Open(n, here))
	var output strings.Builder
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "readlink"), "/proc/self/ns/net")
	cmd.Stdout = &output
	if err := n.Start(cmd); err != nil {
		t.Fatal(err)
	}
	if err := cmd.Wait(); err != nil || strings.TrimSpace(output.String()) != inside || inside == home || must(here()) != home {
		t.Errorf("the program ran in %s (%v), want %s; we are in %s, want %s", &output, err, inside, must(here()), home)
	}
}
