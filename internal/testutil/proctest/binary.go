package proctest

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
)

var buildDir string

// Main is the TestMain of a package that uses Binary.
func Main(m *testing.M) {
	var err error
	if buildDir, err = os.MkdirTemp("", "mrf-test-"); err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(buildDir) }()
	m.Run()
}

// Binary returns the path of the mrf command, which is built once. It has the race detector
// if the test has.
func Binary(tb testing.TB) string {
	tb.Helper()
	return built(tb, usualBuild)
}

// StaticBinary returns the path of the static build, which finds no codec library.
func StaticBinary(tb testing.TB) string {
	tb.Helper()
	return built(tb, staticBuild)
}

// isBinary reports whether an argument names a build of the mrf command.
func isBinary(arg string) bool { return buildDir != "" && strings.Contains(arg, buildDir) }

func built(tb testing.TB, build func() (string, error)) string {
	tb.Helper()
	if buildDir == "" {
		tb.Fatal("TestMain must call proctest.Main")
	}
	path, err := build()
	if err != nil {
		tb.Fatal(err)
	}
	return path
}

// Serve runs "mrf serve" with more flags, and returns once it listens: for SIP over UDP, on a
// free loopback port, and not for HTTP.
func Serve(tb testing.TB, flags ...string) (server *Process, hostPort string) {
	tb.Helper()
	server = Start(tb, "", Binary(tb), append([]string{"serve", "--sip", "udp://127.0.0.1:0", "--http", "off"}, flags...)...)
	listener, _ := server.AwaitMatch(`udp://(\S+)\n`, 0)
	return server, listener[1]
}

var (
	usualBuild  = sync.OnceValues(func() (string, error) { return build("usual", nil, fmt.Sprintf("-race=%t", HasRaceDetector())) })
	staticBuild = sync.OnceValues(func() (string, error) { return build("static", []string{"CGO_ENABLED=0"}, "-tags=static") })
)

func build(name string, env []string, flag string) (string, error) {
	out, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}").Output()
	if err != nil {
		return "", fmt.Errorf("find the module: %w", err)
	}
	root := strings.TrimSpace(string(out))
	visitSources(root)

	dir := filepath.Join(buildDir, name)
	cmd := exec.Command("go", "build", "-buildvcs=false", flag, "-o", dir+string(filepath.Separator), "./cmd/mrf")
	cmd.Dir, cmd.Env = root, append(os.Environ(), env...)
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build mrf: %w\n%s", err, out)
	}
	return exec.LookPath(filepath.Join(dir, "mrf"))
}

// HasRaceDetector reports whether this test was built with -race.
func HasRaceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// visitSources opens every folder of the module. go test sees only what the test
// process itself opens, and would otherwise reuse a result after the server has
// changed.
func visitSources(root string) {
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != root && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return nil
	})
}
