package xsk

import (
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// ring is a queue in memory that the kernel shares. Its counters run on, past its size.
type ring[E uint64 | unix.XDPDesc] struct {
	producer, consumer, flags *atomic.Uint32
	entries                   []E // a power of two
	mapping                   []byte
}

// ringKind is what the kernel calls one of a socket's rings.
type ringKind struct {
	option int
	offset int64
	layout func(*unix.XDPMmapOffsets) unix.XDPRingOffset
}

var (
	transmitRing   = ringKind{unix.XDP_TX_RING, unix.XDP_PGOFF_TX_RING, func(o *unix.XDPMmapOffsets) unix.XDPRingOffset { return o.Tx }}
	fillRing       = ringKind{unix.XDP_UMEM_FILL_RING, unix.XDP_UMEM_PGOFF_FILL_RING, func(o *unix.XDPMmapOffsets) unix.XDPRingOffset { return o.Fr }}
	completionRing = ringKind{unix.XDP_UMEM_COMPLETION_RING, unix.XDP_UMEM_PGOFF_COMPLETION_RING, func(o *unix.XDPMmapOffsets) unix.XDPRingOffset { return o.Cr }}
)

func (r *ring[E]) open(fd int, kind ringKind, size int) (err error) {
	if err := unix.SetsockoptInt(fd, unix.SOL_XDP, kind.option, size); err != nil {
		return os.NewSyscallError("setsockopt for an AF_XDP ring", err)
	}
	var offsets unix.XDPMmapOffsets
	length := uint32(unsafe.Sizeof(offsets))
	if _, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(fd), unix.SOL_XDP, unix.XDP_MMAP_OFFSETS,
		uintptr(unsafe.Pointer(&offsets)), uintptr(unsafe.Pointer(&length)), 0); errno != 0 {
		return os.NewSyscallError("getsockopt XDP_MMAP_OFFSETS", errno)
	}
	layout := kind.layout(&offsets)
	end := int(layout.Desc) + size*int(unsafe.Sizeof(r.entries[0]))
	if r.mapping, err = unix.Mmap(fd, kind.offset, end, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED|unix.MAP_POPULATE); err != nil {
		return os.NewSyscallError("mmap of an AF_XDP ring", err)
	}
	word := func(offset uint64) *atomic.Uint32 { return (*atomic.Uint32)(unsafe.Pointer(&r.mapping[offset])) }
	r.producer, r.consumer, r.flags = word(layout.Producer), word(layout.Consumer), word(layout.Flags)
	r.entries = unsafe.Slice((*E)(unsafe.Pointer(&r.mapping[layout.Desc])), size)
	return nil
}

func (r *ring[E]) at(counter uint32) *E { return &r.entries[counter&uint32(len(r.entries)-1)] }

func (r *ring[E]) close() {
	_ = unix.Munmap(r.mapping) // fails only if it was never mapped
}
