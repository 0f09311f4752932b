// Package netns makes private networks for the bench and for tests: network namespaces, and veth
// pairs between them. It needs Linux and root, and no outside program.
package netns

import (
	"errors"
	"net/netip"
	"os/exec"
)

// ErrUnavailable means that this process cannot make a namespace.
var ErrUnavailable = errors.New("network namespaces need Linux, and root or CAP_SYS_ADMIN and CAP_NET_ADMIN")

// End is one end of a veth pair.
type End struct {
	In *Namespace
	// Name is that of its link.
	Name  string
	Addrs []netip.Prefix
}

// Start starts a program in the namespace.
func (n *Namespace) Start(cmd *exec.Cmd) error { return n.Do(cmd.Start) }

// Open returns what open makes in a namespace, such as a socket. That stays in the namespace,
// and any goroutine may then use it.
func Open[T any](n *Namespace, open func() (T, error)) (opened T, err error) {
	err = n.Do(func() error {
		opened, err = open()
		return err
	})
	return opened, err
}
