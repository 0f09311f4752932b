//go:build !linux

package netio

import "errors"

// ErrNeedsLinux is why most back ends are unavailable here.
var ErrNeedsLinux = errors.New("it needs Linux")

func NewIOUring(Config) (Backend, error) { return nil, ErrNeedsLinux }
func NewSend(Config) (Backend, error)    { return nil, ErrNeedsLinux }
func NewShared(Config) (Backend, error)  { return nil, ErrNeedsLinux }
