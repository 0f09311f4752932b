//go:build !linux

package testenv

import (
	"testing"

	"github.com/ims-mrf/mrf/internal/netns"
)

func Isolate() {}

func Home(tb testing.TB) *netns.Namespace { return Namespace(tb) }
