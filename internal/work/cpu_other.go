//go:build !unix

package work

import "time"

// ProcessTime is not known here, so the accounts stand in for it.
func ProcessTime() time.Duration { return Spent() }
