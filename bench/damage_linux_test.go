//go:build !portable

package bench

import (
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cilium/ebpf/asm"

	"github.com/ims-mrf/mrf/bench/internal/testbed"
	"github.com/ims-mrf/mrf/internal/netns"
	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

// spoilIPHeaders changes the time to live of what is sent to the calls' addresses, but not the checksum.
func spoilIPHeaders(bed *testbed.Bed) error {
	const skbData, skbDataEnd, timeToLiveAt, secondOfDestinationAt = 76, 80, 22, 31
	return bed.Server.Filter(testbed.Egress, asm.Instructions{
		asm.LoadMem(asm.R2, asm.R1, skbData, asm.Word),
		asm.LoadMem(asm.R3, asm.R1, skbDataEnd, asm.Word),
		asm.Mov.Reg(asm.R4, asm.R2),
		asm.Add.Imm(asm.R4, secondOfDestinationAt+1),
		asm.JGT.Reg(asm.R4, asm.R3, "done"),
		asm.LoadMem(asm.R4, asm.R2, secondOfDestinationAt, asm.Byte),
		asm.JNE.Imm(asm.R4, int32(bed.Measured.Addr().As4()[1]), "done"),
		asm.Mov.Imm(asm.R4, 7),
		asm.StoreMem(asm.R2, timeToLiveAt, asm.R4, asm.Byte),
		asm.Mov.Imm(asm.R0, testbed.Pass).WithSymbol("done"),
		asm.Return(),
	})
}

// sendOneWrongUDPChecksum loses no audio, so only the checksum can fail the run.
func sendOneWrongUDPChecksum(bed *testbed.Bed) error {
	raw, err := netns.Open(bed.Server.Namespace, func() (net.Conn, error) { return net.Dial("ip4:udp", bed.Measured.Addr().Next().String()) })
	if err != nil {
		return err
	}
	defer raw.Close()
	_, err = raw.Write([]byte{0, 9, 0, 9, 0, 10, 0, 1, 'h', 'i'})
	return err
}

func TestAWrongChecksumFailsTheRun(t *testing.T) {
	t.Parallel()
	testenv.Namespace(t)
	for name, damage := range map[string]func(*testbed.Bed) error{"IP": spoilIPHeaders, "UDP": sendOneWrongUDPChecksum} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			o := Options{Program: proctest.Binary(t), Wire: true, Streams: 3, Duration: 300 * time.Millisecond}.complete()
			srv, err := reach(t.Context(), o)
			if err != nil {
				t.Fatal(err)
			}
			defer srv.close()
			if err := damage(srv.bed); err != nil {
				t.Fatal(err)
			}
			r, err := (&trial{Options: o, server: srv}).run(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			if r.Packets.Damaged == 0 || !slices.ContainsFunc(r.Missed, func(s string) bool { return strings.Contains(s, "a wrong checksum") }) {
				t.Errorf("%d damaged, and missed %q", r.Packets.Damaged, r.Missed)
			}
		})
	}
}
