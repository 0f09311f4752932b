package ingress

import (
	"fmt"
	"os"
	"unsafe"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"
)

// array is a BPF map that is also in our memory. The size of T must be a multiple of 8.
type array[T any] struct {
	*ebpf.Map
	memory []byte
	items  []T
}

func newArray[T any](length int) (*array[T], error) {
	size := int(unsafe.Sizeof(*new(T)))
	m, err := ebpf.NewMap(&ebpf.MapSpec{Type: ebpf.Array, KeySize: 4, ValueSize: uint32(size), MaxEntries: uint32(length), Flags: unix.BPF_F_MMAPABLE})
	if err != nil {
		return nil, fmt.Errorf("make a BPF map: %w", err)
	}
	memory, err := unix.Mmap(m.FD(), 0, length*size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		m.Close()
		return nil, os.NewSyscallError("mmap", err)
	}
	return &array[T]{m, memory, unsafe.Slice((*T)(unsafe.Pointer(&memory[0])), length)}, nil
}

func (a *array[T]) close() {
	if a != nil {
		_ = unix.Munmap(a.memory) // it is mapped
		a.Close()
	}
}
