package steer

import (
	"errors"
	"net/netip"
	"slices"
	"testing"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/netio/xdp/frame"
	"github.com/ims-mrf/mrf/internal/netns"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func load(t *testing.T) *Programs {
	t.Helper()
	p, err := netns.Open(testenv.Namespace(t), func() (*Programs, error) { return Load(netio.Config{FirstPort: 20000, LastPort: 20003}, nil) })
	if errors.Is(err, unix.EPERM) {
		testenv.Missing(t, "the privilege to load BPF")
	} else if err != nil {
		t.Fatalf("%+v", err)
	}
	t.Cleanup(p.Close)
	return p
}

func packet(first, second byte, sequence uint16, payload byte) []byte {
	return append([]byte{first, second, byte(sequence >> 8), byte(sequence), 12: payload}, make([]byte, 30)...)
}

func frameOf(from, to netip.AddrPort, payload []byte, tags ...frame.Tag) []byte {
	flow, ethernet := frame.NewFlow(from, to, 0), frame.NewEthernet(frame.MAC{}, frame.MAC{}, tags...)
	b := make([]byte, flow.Size(&ethernet, payload))
	flow.Write(b, &ethernet, payload)
	return b
}

func (p *Programs) drops(t *testing.T, b []byte) bool {
	t.Helper()
	verdict, err := p.xdp.Run(&ebpf.RunOptions{Data: b})
	if err != nil || verdict != xdpDrop && verdict != xdpPass {
		t.Fatalf("verdict %d, %v", verdict, err)
	}
	return verdict == xdpDrop
}

var (
	audio = packet(netio.PlainRTP, 0, 1, 0)
	calls = [][2]netip.AddrPort{
		{netip.MustParseAddrPort("198.51.100.7:4000"), netip.MustParseAddrPort("192.0.2.1:20002")},
		{netip.MustParseAddrPort("[2001:db8::7]:4000"), netip.MustParseAddrPort("[2001:db8::1]:20002")},
	}
)

func TestOnlyACallsOwnAudioIsDropped(t *testing.T) {
	p := load(t)
	for _, call := range calls {
		from, to := call[0], call[1]
		rule := Rule{Local: to.Addr(), From: from}
		for _, rule.Admits = range []Admission{Closed, Nothing, Everything, NoAudio} {
			if p.Set(to.Port(), rule); p.drops(t, frameOf(from, to, audio)) != (rule.Admits == NoAudio) {
				t.Errorf("%v: wrong verdict when it admits %d", to, rule.Admits)
			}
		}
		tags := []frame.Tag{{Type: frame.TypeServiceTag, VLAN: 5}, {Type: frame.TypeCustomerTag, VLAN: 6}}
		if !p.drops(t, frameOf(from, to, audio, tags...)) || !p.drops(t, frameOf(from, to, audio, tags[1])) {
			t.Errorf("%v: audio in a VLAN passed", to)
		}
		atPort := func(a netip.AddrPort, port uint16) netip.AddrPort { return netip.AddrPortFrom(a.Addr(), port) }
		nextHost := func(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Next(), a.Port()) }
		for _, other := range [][2]netip.AddrPort{
			{nextHost(from), to}, {from, nextHost(to)}, {atPort(from, 4001), to},
			{from, atPort(to, 19999)}, {from, atPort(to, 20003)}, {from, atPort(to, 20004)},
		} {
			if p.drops(t, frameOf(other[0], other[1], audio)) {
				t.Errorf("dropped what went from %v to %v", other[0], other[1])
			}
		}
	}
}

func TestWhatIsNotAWholeDatagramPasses(t *testing.T) {
	type change struct{ offset, value byte }
	const ip = byte(frame.AddressesSize + frame.TypeSize)
	p := load(t)
	for family, changes := range []map[string]change{
		{"ARP": {ip - 1, 6}, "options": {ip, 0x46}, "a first fragment": {ip + 6, 0x20}, "a later one": {ip + 7, 1}, "TCP": {ip + 9, 6}},
		{"a fragment": {ip + 6, 44}, "TCP": {ip + 6, 6}},
	} {
		from, to := calls[family][0], calls[family][1]
		p.Set(to.Port(), Rule{Admits: NoAudio, Local: to.Addr(), From: from})
		whole := frameOf(from, to, audio)
		for name, c := range changes {
			b := slices.Clone(whole)
			if b[c.offset] = c.value; p.drops(t, b) {
				t.Errorf("%v: dropped %s", to, name)
			}
		}
		for size := int(ip); size <= len(whole)-len(audio)+netio.FixedHeaderSize; size++ {
			if p.drops(t, whole[:size]) {
				t.Errorf("%v: dropped the first %d bytes", to, size)
			}
		}
	}
}

func TestTheSieve(t *testing.T) {
	const plain, extended, marker, amr = netio.PlainRTP, netio.PlainRTP | 0x10, 0x80, 96
	p, from, to := load(t), calls[0][0], calls[0][1]
	for name, c := range map[string]struct {
		traffic       netio.Traffic
		kept, dropped [][]byte
	}{
		"no keys": {
			kept:    [][]byte{packet(plain, 192, 1, 0), packet(plain, 223, 1, 0)},
			dropped: [][]byte{packet(plain, 101, 1, 0), packet(plain, 191, 0xFFFF, 0), packet(extended, 224, 0, 0), packet(plain, 0xFF, 1, 0)},
		},
		"keys": {
			netio.Traffic{EventPayloadType: 101},
			[][]byte{packet(plain, 101, 1, 0), packet(plain, marker|101, 1, 0)}, [][]byte{audio, packet(plain, 100, 1, 0)},
		},
		"SRTP": {
			netio.Traffic{Secure: true},
			[][]byte{packet(plain, 0, 1023, 0), packet(plain, 0, 0xFFFF, 0)}, [][]byte{packet(plain, 0, 511, 0), packet(plain, 0, 1024, 0)},
		},
		"AMR in SRTP": {netio.Traffic{Secure: true, ModeRequests: true}, [][]byte{packet(plain, amr, 15, 0)}, [][]byte{packet(plain, amr, 14, 0)}},
		"AMR": {
			netio.Traffic{ModeRequests: true},
			[][]byte{packet(plain, amr, 1, 0x60), packet(plain, amr+1, 1, 0x70), packet(extended, amr, 1, 0x70)},
			[][]byte{packet(plain, amr, 1, 0x70), packet(plain, marker|amr, 7, 0x7F)},
		},
	} {
		p.Set(to.Port(), Rule{Admits: NoAudio, Local: to.Addr(), From: from, Traffic: c.traffic, Sieve: netio.Sieve{PayloadType: amr, Request: 7}})
		for i, b := range slices.Concat(c.kept, c.dropped) {
			if dropped := p.drops(t, frameOf(from, to, b)); dropped != (i >= len(c.kept)) {
				t.Errorf("%s: %x was dropped: %t", name, b[:13], dropped)
			}
		}
	}
}
