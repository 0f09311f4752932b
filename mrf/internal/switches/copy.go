package switches

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
)

// A copyFile is the path of the last known switches, for a start while the database server is away.
// It is empty if no copy is kept.
type copyFile string

func copyIn(state config.State) copyFile {
	if state.Dir == "" || state.Database == "" {
		return ""
	}
	return copyFile(filepath.Join(state.Dir, "switches.json"))
}

func (f copyFile) read() (switches rules.Switches, err error) {
	if f == "" {
		return nil, errors.New("a copy is kept only with both state.database and state.dir")
	}
	text, err := os.ReadFile(string(f))
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(text, &switches); err != nil {
		return nil, fmt.Errorf("%s: %w", f, err)
	}
	return switches, nil
}

// write replaces the file whole, also if nodes share the folder.
func (f copyFile) write(switches rules.Switches) error {
	if f == "" {
		return nil
	}
	dir, name := filepath.Split(string(f))
	if err := os.MkdirAll(filepath.Clean(dir), 0o750); err != nil {
		return err
	}
	draft, err := os.CreateTemp(filepath.Clean(dir), name+".*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	if err := errors.Join(json.NewEncoder(draft).Encode(switches), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return os.Rename(draft.Name(), string(f))
}
