package xsk

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// channels is struct ethtool_channels.
type channels struct {
	command                        uint32
	_                              [4]uint32 // the most that there could be
	_, transmitOnly, _, bidirected uint32
}

// QueueCount returns how many transmit queues an interface has in use. Netlink tells only how many it could have.
func QueueCount(name string) int {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 1
	}
	defer unix.Close(fd)
	request := struct { // struct ifreq
		name     [unix.IFNAMSIZ]byte
		channels *channels
		_        [16]byte
	}{channels: &channels{command: unix.ETHTOOL_GCHANNELS}}
	copy(request.name[:], name)
	// A driver that does not answer leaves the counts at zero.
	_, _, _ = unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request)))
	return max(1, int(request.channels.transmitOnly+request.channels.bidirected))
}
