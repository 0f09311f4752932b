package uring

// From the kernel's include/uapi/linux/io_uring.h.

const (
	setupSubmitAll = 1 << 7 // Linux 5.18, the newest feature used
	offsetRings    = 0
	offsetEntries  = 0x10000000
	opSend         = 26
	skipSuccess    = 1 << 6
)

// params is struct io_uring_params.
type params struct {
	sqEntries, cqEntries, flags uint32
	_                           [7]uint32
	sq                          struct {
		head, tail uint32
		_          [4]uint32
		array      uint32
		_          [3]uint32
	}
	cq struct {
		head, tail uint32
		_          [3]uint32
		entries    uint32
		_          [4]uint32
	}
}

// submission is struct io_uring_sqe.
type submission struct {
	opcode, flags    uint8
	_                uint16
	fd               int32
	_                uint64
	address          uint64
	length, msgFlags uint32
	userData         uint64
	_                [3]uint64
}

// completion is struct io_uring_cqe.
type completion struct {
	userData uint64
	result   int32
	_        uint32
}
