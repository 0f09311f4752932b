package store

import (
	"bytes"
	"testing"

	"github.com/ims-mrf/mrf/config"
)

func backedUp(t *testing.T, state config.State) []byte {
	t.Helper()
	var backup bytes.Buffer
	_, err := Backup(t.Context(), state, &backup)
	must(t, err)
	return backup.Bytes()
}

func backupsAreRestoredWhileServing(t *testing.T, state config.State) {
	s := opened(t, state)
	putSample(t, s)
	var backup []byte
	must(t, s.Import(t.Context(), func(b *Batch) error {
		defer func() { backup = backedUp(t, state) }()
		return putRange(b, 0, 4100, "later")
	}))
	larger := backedUp(t, state)
	spoil(t, s)

	summary, err := Restore(t.Context(), state, bytes.NewReader(backup))
	must(t, err)
	wantEqual(t, summary, "subscribers: 2, switches: 1")
	wantSample(t, s)

	elsewhere := config.State{Dir: t.TempDir()}
	_, err = Restore(t.Context(), elsewhere, bytes.NewReader(larger))
	must(t, err)
	wantEqual(t, tunes(t, opened(t, elsewhere)), map[string]int{"later": 4100, "a": 1, "songs/さくら": 1})
}

func aBadBackupChangesNothing(t *testing.T, state config.State) {
	s := opened(t, state)
	empty := backedUp(t, state)
	putSample(t, s)
	scrambled := bytes.Clone(empty)
	copy(scrambled[len(empty)-4096:], "the last page")
	for cause, backup := range map[string][]byte{
		"it is empty":    nil,
		"not a database": []byte("number,ringback\n+81311112222,songs/a\n"),
		"malformed":      empty[:len(empty)/2],
		"it has only":    empty[:len(empty)-1],
		"damaged":        scrambled,
	} {
		_, err := Restore(t.Context(), state, bytes.NewReader(backup))
		wantError(t, err, "the backup cannot be used", cause)
	}
	wantSample(t, s)
}
