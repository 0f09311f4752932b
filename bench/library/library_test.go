//go:build linux

package main

import (
	"errors"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/targets"
	"github.com/ims-mrf/mrf/internal/testutil/proctest"
)

func TestMain(m *testing.M) { proctest.Main(m) }

// The targets are for a quiet machine, so a small run may miss them.
func TestASmallLibraryFillsTheTable(t *testing.T) {
	o := options{
		program: proctest.Binary(t), dir: t.TempDir(), only: "start,first,calls",
		songs: 10, calls: 5, memoryMiB: 64, length: 5 * time.Second, hold: 100 * time.Millisecond,
	}
	t.Setenv("PATH", "") // no ffmpeg, and so half as many calls
	var table strings.Builder
	if err := run(t.Context(), o, &table); err != nil && !errors.Is(err, targets.ErrMissed) {
		t.Fatal(err)
	}
	for _, row := range []string{
		`Start to ready, 10 songs, cache warm \| [\d.]+m?s, .* [1-9]\d+ MB`,
		`Ten times the files, to ready \| \d`,
		`First packet, cold, WAV in G722 \| \d`,
		`First packet, warm, after a restart \| median \d`,
		`Resident memory, 5 calls on 5 songs for 100ms \| [1-9]`,
		`Packets that were not the song's next \| 0 of 25 `,
	} {
		if !regexp.MustCompile(row).MatchString(table.String()) {
			t.Errorf("no row is like %s:\n%s", row, &table)
		}
	}
}
