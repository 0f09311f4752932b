package spool_test

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/internal/spool"
)

type writes []string

func (w *writes) Write(data []byte) (int, error) {
	*w = append(*w, string(data))
	return len(data), nil
}

func TestTheFirstLineGoesAtOnceAndThoseBehindItAreJoinedWithinTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got writes
		s := spool.New(&got, spool.Limits{Queue: 100, Write: 4}, func(lines int, cause error) { t.Errorf("%d lines were dropped: %v", lines, cause) })
		for _, line := range []string{"a\n", "b\n", "c\n", "d\n", "too long\n"} {
			_, _ = s.Write([]byte(line))
			synctest.Wait()
		}
		s.Close(time.Second)
		if want := []string{"a\n", "b\nc\n", "d\n", "too long\n"}; !slices.Equal(got, want) {
			t.Errorf("wrote %q, want %q", got, want)
		}
	})
}
