package transaction

import "testing"

// Shrink divides the table's capacity by count and by bytes, for the length of a test.
func Shrink(t *testing.T, count, bytes int64) {
	crowded, full := crowdedAt, fullAt
	t.Cleanup(func() { crowdedAt, fullAt = crowded, full })
	crowdedAt = capacity{crowded.count / count, crowded.bytes / bytes}
	fullAt = capacity{full.count / count, full.bytes / bytes}
}
