//go:build !linux

package netns

import "net/netip"

// Namespace can only be nil here, which stands for the host's.
type Namespace struct{}

func New() (*Namespace, error) { return nil, ErrUnavailable }

func Join(_, _ End, _ int) error { return ErrUnavailable }

func (*Namespace) Close() {}

func (*Namespace) Do(run func() error) error { return run() }

func (*Namespace) Sysctl(_, _ string) error { return ErrUnavailable }

func (*Namespace) Route(netip.Prefix, netip.Addr) error { return ErrUnavailable }
