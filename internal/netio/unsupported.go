//go:build !linux

package netio

import "errors"

var errNeedsLinux = errors.New("it needs Linux")

func NewIOUring(Config) (Backend, error) { return nil, errNeedsLinux }
func NewSend(Config) (Backend, error)    { return nil, errNeedsLinux }
func NewShared(Config) (Backend, error)  { return nil, errNeedsLinux }
