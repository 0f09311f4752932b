package egress_test

import (
	"bytes"
	"net"
	"net/netip"
	"runtime"
	"testing"
	"time"

	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/bench/internal/egress"
	"github.com/ims-mrf/mrf/bench/internal/testbed"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func threadTime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now)
	return time.Duration(now.Nano())
}

func open(t *testing.T) (bed *testbed.Bed, s *egress.Sender, from netip.AddrPort) {
	testenv.Namespace(t)
	bed = must(testbed.Wire())
	t.Cleanup(bed.Close)
	s = must(egress.Open(bed))
	t.Cleanup(s.Close)
	return bed, s, netip.AddrPortFrom(bed.Measured.Addr().Next(), 4000)
}

func TestTheKernelAcceptsFramesOfEveryLength(t *testing.T) {
	bed, s, from := open(t)
	conn := must(bed.Server.Listen())
	defer conn.Close()
	_ = conn.SetReadDeadline(time.Now().Add(20 * time.Second))
	for size := range 200 {
		payload, got := bytes.Repeat([]byte{byte(255 - size%3)}, size), make([]byte, 300)
		s.Burst()
		s.Queue(from, conn.LocalAddr().(*net.UDPAddr).AddrPort(), payload)
		s.Flush()
		if n, source, err := conn.ReadFromUDPAddrPort(got); err != nil || source != from || !bytes.Equal(got[:n], payload) {
			t.Fatalf("sent %d bytes from %s, got %d from %s: %v", size, from, n, source, err)
		}
	}
}

// The server's side is made far dearer than any noise, by a program that reads the clock for 200 µs.
func TestTheReceiveCostIsWhatTheServersSideSpends(t *testing.T) {
	const dear = 200 * time.Microsecond
	bed, s, from := open(t)
	err := bed.Server.Filter(testbed.Ingress, asm.Instructions{
		asm.FnKtimeGetNs.Call(),
		asm.Mov.Reg(asm.R6, asm.R0),
		asm.Add.Imm(asm.R6, int32(dear)),
		asm.Mov.Imm(asm.R7, 4000), // the verifier wants a bound
		asm.FnKtimeGetNs.Call().WithSymbol("again"),
		asm.FnKtimeGetNs.Call(),
		asm.FnKtimeGetNs.Call(),
		asm.FnKtimeGetNs.Call(),
		asm.FnKtimeGetNs.Call(),
		asm.Sub.Imm(asm.R7, 1),
		asm.JEq.Imm(asm.R7, 0, "done"),
		asm.JLT.Reg(asm.R0, asm.R6, "again"),
		asm.Mov.Imm(asm.R0, testbed.Consume).WithSymbol("done"),
		asm.Return(),
	})
	if err != nil {
		t.Fatal(err)
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	began := threadTime()
	for range 40 {
		s.Burst()
		for range 10 {
			s.Queue(from, netip.AddrPortFrom(bed.Server.Addr, 4000), make([]byte, 172))
		}
		s.Flush()
	}
	whole := (threadTime() - began) / 400
	if whole < dear/4 {
		t.Skip("this kernel does not charge a thread for its soft interrupts")
	}
	if cost := s.TakeReceiveCost(); cost < whole/2 || cost > 2*whole {
		t.Errorf("a packet cost %v, want about %v", cost, whole)
	}
	if cost := s.TakeReceiveCost(); cost != 0 {
		t.Errorf("no packet cost %v", cost)
	}
}
