package store

import (
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"
)

var networkFileSystems = []uint32{
	unix.NFS_SUPER_MAGIC, unix.SMB_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC,
	unix.CEPH_SUPER_MAGIC, unix.AFS_SUPER_MAGIC, unix.AFS_FS_MAGIC, unix.OCFS2_SUPER_MAGIC,
}

// isOnNetwork reports whether other hosts may share a folder, which need not exist yet.
// WAL mode needs all users of a file to share memory.
func isOnNetwork(dir string) bool {
	var system unix.Statfs_t
	if err := unix.Statfs(dir, &system); err != nil {
		return filepath.Dir(dir) != dir && isOnNetwork(filepath.Dir(dir))
	}
	return slices.Contains(networkFileSystems, uint32(system.Type))
}
