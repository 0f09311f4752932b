//go:build !linux

package xdp

import "github.com/ims-mrf/mrf/internal/netio"

func New(netio.Config) (netio.Backend, error) { return nil, netio.ErrNeedsLinux }
