package main

import (
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/netio/xdp/frame"
	"github.com/ims-mrf/mrf/internal/netio/xdp/routes"
	"github.com/ims-mrf/mrf/internal/netio/xdp/steer"
	"github.com/ims-mrf/mrf/internal/netio/xdp/xsk"
	"github.com/ims-mrf/mrf/rtpengine/internal/pacer"
)

const firstPort = 10000

// frames sends through one AF_XDP socket in copy mode, to the next hop of the first stream. It wakes as seldom as
// the xdp back end, whose XDP program drops what callers send.
type frames struct {
	slots    [slotCount][]flowStream
	local    netip.Addr
	hop      *routes.Hop
	programs *steer.Programs
	attached io.Closer // kept, or the collector would detach it
	socket   *xsk.Socket
}

type flowStream struct {
	flow   frame.Flow
	packet packet
}

func (f *frames) add(number int, to netip.AddrPort) (from netip.AddrPort, slot int, err error) {
	slot = int(pacer.PackedOrder[number/pacer.PackedFill%slotCount])
	if number == 0 {
		if err := f.open(to); err != nil {
			return from, slot, err
		}
	}
	port := firstPort + 2*number
	if port > math.MaxUint16 {
		return from, slot, netio.ErrNoPorts
	}
	from = netip.AddrPortFrom(f.local, uint16(port))
	f.programs.Set(from.Port(), steer.Rule{Admits: steer.NoAudio, Local: f.local, From: to})
	f.slots[slot] = append(f.slots[slot], flowStream{frame.NewFlow(from, to, 0), newPacket()})
	return from, slot, nil
}

func (f *frames) open(to netip.AddrPort) (err error) {
	if f.local, f.hop, err = resolve(to); err != nil {
		return err
	}
	if f.programs, err = steer.Load(netio.Config{FirstPort: firstPort, LastPort: math.MaxUint16}, nil); err != nil {
		return err
	}
	if f.attached, _, err = f.programs.Attach(f.hop.Link); err != nil {
		return err
	}
	queue, err := xsk.OpenQueue(f.hop.Link, 0, 1, xsk.Copy)
	if err == nil {
		f.socket = queue.Sockets[0]
	}
	return err
}

func resolve(to netip.AddrPort) (local netip.Addr, _ *routes.Hop, _ error) {
	table, err := routes.Follow(routes.Config{Log: slog.Default(), UseLinks: func([]routes.Link) error { return nil }})
	if err != nil {
		return local, nil, err
	}
	defer table.Close()
	var path routes.Path
	from, err := table.Route(&path, netip.AddrPortFrom(netip.IPv4Unspecified(), firstPort), to)
	if err != nil {
		return local, nil, err
	}
	for range 100 {
		if hop := path.Hop(); hop != nil {
			return from.Addr(), hop, nil
		}
		time.Sleep(10 * time.Millisecond)
	}
	return local, nil, fmt.Errorf("no Ethernet neighbour leads to %v", to)
}

func (f *frames) start() error { return nil }

// sendSlot flushes as often as the back end does, which keeps the frames in the processor's cache.
func (f *frames) sendSlot(slot int) {
	for batch := range slices.Chunk(f.slots[slot], netio.BatchSize) {
		for i := range batch {
			s := &batch[i]
			s.packet.advance()
			if room := f.socket.Reserve(s.flow.Size(&f.hop.Ethernet, s.packet[:])); room != nil {
				s.flow.Write(room, &f.hop.Ethernet, s.packet[:])
			}
		}
		f.socket.Flush()
	}
}
