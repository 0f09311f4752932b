package store

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// victims work on a store in a process of their own, until that is killed.
var victims = map[string]func(*Store) error{
	"change": func(s *Store) error {
		failed := make(chan error)
		const clients = 8
		for client := range clients {
			go func() {
				for i := client; ; i += clients {
					_, err := s.PutProfile(s.life, numbered(i), playing("a"))
					if err == nil {
						err = s.PutSwitch(s.life, Switch{Rule: string(numbered(i))})
					}
					if err != nil {
						failed <- err
					}
					fmt.Printf("stored %d.\n", i)
				}
			}()
		}
		return <-failed
	},
	"import": func(s *Store) error {
		return s.Import(s.life, func(b *Batch) error {
			if !s.backend.dialect().isRemote { // so that so few rows reach the disk
				if _, err := b.tx.Exec(`PRAGMA cache_size = 10`); err != nil {
					return err
				}
			}
			if err := putRange(b, 0, 5000, "new"); err != nil {
				return err
			}
			fmt.Println("half way")
			time.Sleep(wait.Patience)
			return errTheirs
		})
	},
}

func TestMain(m *testing.M) {
	if len(os.Args) == 4 && victims[os.Args[1]] != nil {
		s, err := Open(config.State{Dir: os.Args[2], Database: os.Args[3]}, silent)
		if err == nil {
			err = victims[os.Args[1]](s)
		}
		panic(err)
	}
	m.Run()
}

// killAt returns what the victim wrote.
func killAt(t *testing.T, victim string, state config.State, output string) string {
	self, err := os.Executable()
	must(t, err)
	p := proctest.StartCommand(t, exec.Command(self, victim, state.Dir, state.Database))
	p.AwaitOutput(output)
	p.Signal(os.Kill)
	p.Exit()
	return p.Output()
}

func acknowledgedChangesSurviveAKill(t *testing.T, state config.State) {
	output := killAt(t, "change", state, "stored 100.")
	s := opened(t, state)
	switches, err := s.Switches(t.Context())
	must(t, err)
	for _, line := range regexp.MustCompile(`stored (\d+)\.`).FindAllStringSubmatch(output, -1) {
		i, _ := strconv.Atoi(line[1])
		wantProfile(t, s, numbered(i), playing("a"))
		wantEqual(t, slices.ContainsFunc(switches, func(one Switch) bool { return one.Rule == string(numbered(i)) }), true)
	}
}

func aKilledImportLeavesNothing(t *testing.T, state config.State) {
	before := opened(t, state)
	importRange(t, before, 0, 1000, "old")
	before.Close()
	killAt(t, "import", state, "half way")
	s := opened(t, state)
	put(t, s, numbered(9000), playing("no lock is left"))
	wantEqual(t, tunes(t, s), map[string]int{"old": 1000, "no lock is left": 1})
}
