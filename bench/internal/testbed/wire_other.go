//go:build !linux

package testbed

import (
	"fmt"

	"github.com/ims-mrf/mrf/internal/netns"
)

func Wire() (*Bed, error) { return nil, fmt.Errorf("cannot make the wire: %w", netns.ErrUnavailable) }

func (*Bed) Hairpin() error { return netns.ErrUnavailable }
