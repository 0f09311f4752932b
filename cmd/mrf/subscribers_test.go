//go:build unix

package main

import (
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/proctest"
)

// A storeServer is a running mrf serve with a store, for which mrf subscribers is run.
type storeServer struct {
	*proctest.Process
	address string
}

func serveStore(t *testing.T, state string, args ...string) storeServer {
	t.Helper()
	args = append([]string{"serve", "--sip", "udp://127.0.0.1:0", "--http", "127.0.0.1:0", "--state", state}, args...)
	server := proctest.Start(t, "", proctest.Binary(t), args...)
	said, _ := server.AwaitMatch(`http://([\d.:]+)\D`, 0)
	return storeServer{server, said[1]}
}

// start takes arguments that are parted by spaces, and two quotes for an empty one.
func (s storeServer) start(args string) *proctest.Process {
	words := strings.Fields("subscribers --http " + s.address + " " + args)
	for i := range words {
		words[i] = strings.Trim(words[i], "'")
	}
	return proctest.Start(s.TB, "", proctest.Binary(s.TB), words...)
}

func (s storeServer) want(ok bool, args, pattern string) {
	s.TB.Helper()
	command := s.start(args)
	if state, out := command.Exit(), command.Output(); state.Success() != ok || !regexp.MustCompile(pattern).MatchString(out) {
		s.TB.Errorf("mrf subscribers %s: want success %t and %q, got %v and:\n%s", args, ok, pattern, state, out)
	}
}

func TestSubscribersCommands(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := serveStore(t, dir, "--country", "jp")
	s.want(true, "list", "^No subscribers")
	s.want(false, "set 03-1111-2222", "name something to set")
	s.want(true, "set 03-1111-2222 --ringback songs/a --ringback transfer --forward-busy 090-1234-5678", `(?s)warning: the tune "songs/a".*\+81311112222 +{"ringback":\[{"play":\["songs/a","transfer"\]`)
	s.want(true, "set +81311112222 --ringback '' --locale ja", `^\+81311112222 +{"locale":"ja","forward":\[{"when":\["busy"\],"to":"\+819012345678"}\]}\n$`)
	s.want(false, "set +81311112222 --forward-busy 9012345678", `forward_busy: got "9012345678", expected a number with its leading 0`)
	s.want(true, "get 0311112222", `^{\n  "locale": "ja",\n`)

	good := write(t, filepath.Join(dir, "good.csv"), "number;locale\n0311112222;en\n2001;ja\n")
	bad := write(t, filepath.Join(dir, "bad.csv"), "number;locale\n2002;ja\n8.13E+10;en\n2002;\x1b[2J\n")
	s.want(false, "import "+bad, `(?s)bad.csv, row 3, column number: .*row 4, column number: .* row 2 too.*"\\x1b\[2J".*nothing was imported: row 3.*and 2 more`)
	s.want(true, "import --dry-run "+good, "^Dry run of 2 rows: 1 to add, 1 to change, 0 unchanged")
	s.want(true, "import "+good, "^Imported 2 rows: 1 added, 1 changed, 0 unchanged")
	s.want(true, "list --limit 1", `(?s)^\+81311112222 .*the first 1 of 2`)
	s.want(true, "list 20", `^2001 +{"locale":"ja"}\n$`)

	s.want(true, "export "+bad, "^Exported")
	s.want(true, "import "+bad, "2 unchanged")
	s.want(true, "delete 03-1111-2222", "^Deleted")
	s.want(false, "get 03-1111-2222", `\+81311112222 has no profile`)
	s.want(true, "export", `locale\r\n'2001,,,,,,ja\r\n$`)
	s.Stop()
	s.want(false, "list", "is a server listening there")
}

func TestSubscribersFollowTheConfiguration(t *testing.T) {
	t.Parallel()
	const settings = "http: {token: 0123456789abcdef}\nlog: {level: debug, mask_numbers: true}\n"
	file := newFile(t, settings+"country: jp\n")
	s := serveStore(t, t.TempDir(), "-c", file)
	set := "-c " + file + ` set 0301111222 --ringback [{"schedule":"!office","play":["transfer"]}]`
	s.want(false, "list", "set MRF_HTTP_TOKEN")
	s.want(false, set, `ringback\[0\].schedule: got "!office"`)

	write(t, file, settings+"country: de\nschedules: {office: {zone: Europe/Berlin, open: [mon-fri 09:00-17:00]}}\n")
	s.Signal(syscall.SIGHUP)
	s.AwaitOutput("reloaded")
	s.want(true, set, `^\+49301111222 `)
	s.AwaitMatch(`subscriber changed through the API.* number=\+493x+ `, 0)
}

func TestAnImportThatIsBrokenOffIsNotHalfApplied(t *testing.T) {
	t.Parallel()
	state := t.TempDir()
	rows := []byte("number,locale\n")
	for i := range 50_000 {
		rows = fmt.Appendf(rows, "+8190%08d,ja\n", i)
	}
	file := write(t, filepath.Join(t.TempDir(), "many.csv"), string(rows))
	s := serveStore(t, state)
	progressIs := func(pattern string) bool {
		res, err := http.Get("http://" + s.address + "/api/v1/import")
		must(t, err)
		defer res.Body.Close()
		body, _ := io.ReadAll(res.Body)
		return regexp.MustCompile(pattern).Match(body)
	}
	// On a busy machine the import may be over before it can be broken off.
	const noneOrAll = "^No subscribers|first 100 of 50000;"
	beginWriting := func() *proctest.Process {
		client := s.start("import " + file)
		s.Await("some rows are written", func() bool {
			return progressIs(`"writing","rows":[1-9]`) || strings.Contains(client.Output(), "Imported")
		})
		return client
	}

	beginWriting().Stop()
	s.Await("the import is over", func() bool { return progressIs("idle") })
	s.want(true, "list", noneOrAll)

	client := beginWriting()
	s.Stop()
	if !client.Exit().Success() && !strings.Contains(client.Output(), "either all of the file was imported or none") {
		t.Errorf("the client says: %s", client.Output())
	}
	serveStore(t, state).want(true, "list", noneOrAll)
	if left, _ := filepath.Glob(filepath.Join(state, ".subscribers-*")); left != nil {
		t.Errorf("%q are left", left)
	}
}
