package netns

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// Namespace is a network of its own. It has no name, so it can clash with none. It lasts only while
// it is open or has a socket or a program in it, so nothing is left even after kill -9.
//
// For Do, Start and Open, a nil one stands for the host's.
type Namespace struct {
	handle netns.NsHandle
	links  *netlink.Handle
}

// New makes a namespace whose only link is loopback, which is up.
func New() (*Namespace, error) {
	n := &Namespace{handle: netns.None()}
	err := away(func() (err error) {
		if n.handle, err = netns.New(); err != nil {
			return fmt.Errorf("%w: %w", ErrUnavailable, err)
		}
		if n.links, err = netlink.NewHandle(unix.NETLINK_ROUTE); err != nil {
			return err
		}
		_, err = n.raise("lo")
		return err
	})
	if err != nil {
		n.Close()
		return nil, err
	}
	return n, nil
}

// Here returns the namespace that the process is in.
func Here() (n *Namespace, err error) {
	n = new(Namespace)
	if n.handle, err = netns.Get(); err == nil {
		n.links, err = netlink.NewHandle(unix.NETLINK_ROUTE)
	}
	if err != nil {
		n.Close()
		return nil, err
	}
	return n, nil
}

// Close lets go of the namespace. Its links go with it.
func (n *Namespace) Close() {
	if n.links != nil {
		n.links.Close()
	}
	if n.handle.IsOpen() {
		n.handle.Close()
	}
}

// Do calls run on this goroutine. The sockets and programs that it makes belong to the namespace,
// but not those of the goroutines that it starts.
func (n *Namespace) Do(run func() error) error {
	if n == nil {
		return run()
	}
	return away(func() error {
		if err := netns.Set(n.handle); err != nil {
			return fmt.Errorf("enter a network namespace: %w", err)
		}
		return run()
	})
}

// Netlink changes and reads the namespace's links, routes and neighbours. Close closes it.
func (n *Namespace) Netlink() *netlink.Handle { return n.links }

// Sysctl changes a setting under /proc/sys/net, such as "ipv4/ip_forward".
func (n *Namespace) Sysctl(setting, value string) error {
	if n == nil {
		return errors.New("the host's settings are not ours to change")
	}
	return n.Do(func() error { return os.WriteFile(filepath.Join("/proc/sys/net", setting), []byte(value), 0) })
}

// away calls run, which may move its thread to another namespace, and brings the thread home.
func away(run func() error) error {
	runtime.LockOSThread()
	home, err := netns.Get()
	if err != nil {
		runtime.UnlockOSThread()
		return fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	defer func() {
		defer home.Close()
		// A thread that cannot go home is kept from other goroutines.
		if isAt(home) || netns.Set(home) == nil {
			runtime.UnlockOSThread()
		}
	}()
	return run()
}

func isAt(namespace netns.NsHandle) bool {
	here, err := netns.Get()
	if err != nil {
		return false
	}
	defer here.Close()
	return here.Equal(namespace)
}
