//go:build !unix

package mrf

import "math"

func descriptorLimit() int { return math.MaxInt32 }
