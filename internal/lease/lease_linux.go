package lease

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// HasWriter reports whether a program has the file open for writing, which is when the kernel
// denies a read lease (fcntl(2)). It says false when it cannot tell, as for another user's file
// without CAP_LEASE.
func HasWriter(f *os.File) bool {
	var stat unix.Statfs_t
	if unix.Fstatfs(int(f.Fd()), &stat) != nil {
		return false
	}
	switch uint32(stat.Type) {
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.TMPFS_MAGIC, unix.OVERLAYFS_SUPER_MAGIC:
	default:
		return false // network file systems deny leases for reasons of their own
	}
	_, err := unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_RDLCK)
	if err == nil {
		// Closing is not enough while a child that is being started shares the descriptor.
		_, _ = unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_UNLCK)
	}
	return errors.Is(err, unix.EAGAIN)
}
