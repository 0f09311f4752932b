package switches

import (
	"errors"
	"log/slog"
	"os"
	"strconv"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
	"github.com/ims-mrf/mrf/mrf/internal/store"
)

var (
	on     = rules.Switch{Enabled: true, Percent: rules.AllCalls}
	silent = slog.New(slog.DiscardHandler)
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openStore(t *testing.T) *store.Store {
	t.Helper()
	db, err := store.Open(config.State{Dir: t.TempDir()}, silent)
	must(t, err)
	t.Cleanup(db.Close)
	return db
}

func TestAStalePollUndoesNoChangeAndStillBringsThoseOfOthers(t *testing.T) {
	db := openStore(t)
	here, there := Load(db, config.State{}, silent), Load(db, config.State{}, silent)
	must(t, there.Put(t.Context(), "theirs", on))
	must(t, there.Put(t.Context(), "deleted", on))
	stale, err := Read(t.Context(), db)
	must(t, err)
	must(t, here.Put(t.Context(), "ours", on))
	must(t, here.Delete(t.Context(), "deleted"))
	if here.adopt(stale); len(here.Current()) != 2 || !here.Current()["ours"].Enabled || !here.Current()["theirs"].Enabled {
		t.Errorf("got %v, want ours and theirs", here.Current())
	}

	before := here.current.Load()
	if here.poll(t.Context()); here.current.Load() != before {
		t.Errorf("a poll took %v for a change from %v", here.Current(), *before)
	}
	must(t, there.Delete(t.Context(), "ours"))
	if here.poll(t.Context()); len(here.Current()) != 1 {
		t.Errorf("got %v, want theirs alone", here.Current())
	}
}

func TestSwitchesAreBounded(t *testing.T) {
	k, full := Load(openStore(t), config.State{}, silent), rules.Switches{}
	for i := range maxSwitches {
		full[strconv.Itoa(i)] = on
	}
	k.adopt(full)
	must(t, k.Put(t.Context(), "0", rules.Switch{}))
	if err := k.Put(t.Context(), "another", on); !errors.Is(err, ErrTooMany) {
		t.Errorf("got %v, want %v", err, ErrTooMany)
	}
}

func TestTheCopyIsOnlyForAStoreThatIsAway(t *testing.T) {
	state, up, away := config.State{Dir: t.TempDir(), Database: "postgres://"}, openStore(t), openStore(t)
	away.Close()
	want := func(db *store.Store, count int) {
		t.Helper()
		if got := Load(db, state, silent).Current(); len(got) != count {
			t.Errorf("got %v, want %d switches", got, count)
		}
	}
	must(t, Load(up, state, silent).Put(t.Context(), "a", on))
	want(away, 1)
	must(t, up.DeleteSwitch(t.Context(), "a"))
	want(up, 0)
	want(away, 0)
	must(t, os.WriteFile(string(copyIn(state)), []byte(`{"a": {"enabled": true}, "b": 1}`), 0o600))
	want(away, 0)
}
