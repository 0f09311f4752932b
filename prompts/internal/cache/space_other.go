//go:build !linux && !darwin

package cache

import "math"

func freeSpace(string) int64 { return math.MaxInt64 }
