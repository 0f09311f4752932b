// Package pgtest runs Debian's PostgreSQL for a test, on loopback and in a folder of its own.
package pgtest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// Password is in every URL, so that a test can look for it where it must not be.
const Password = "pgtest-s3cret"

// Server ends with the test that started it. Starting one takes about two seconds.
type Server struct {
	Addr netip.AddrPort

	tb        testing.TB
	bin, dir  string
	databases atomic.Int32
	log       testenv.Buffer
	process   *os.Process // nil while it is stopped
	ended     chan struct{}
}

// Start returns once the server takes connections.
func Start(tb testing.TB) *Server {
	tb.Helper()
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if found == nil || runtime.GOOS != "linux" {
		testenv.Missing(tb, "postgresql")
	}
	s := &Server{Addr: freeAddress(tb), tb: tb, bin: filepath.Dir(found[len(found)-1])}
	var err error
	s.dir, err = os.MkdirTemp("", "pgtest-") //nolint:usetesting // another user could not enter tb.TempDir
	s.must(err)
	tb.Cleanup(func() {
		s.Crash()
		_ = os.RemoveAll(s.dir)
		if tb.Failed() {
			tb.Logf("postgres\n%s", &s.log)
		}
	})
	passwordFile := filepath.Join(s.dir, "password")
	s.must(os.WriteFile(passwordFile, []byte(Password), 0o644))
	s.must(giveAway(s.dir))
	if err := s.command("initdb", "-D", "data", "-U", "mrf", "--pwfile", passwordFile, "-A", "scram-sha-256", "-E", "UTF8", "--no-locale", "--no-sync").Run(); err != nil {
		tb.Fatalf("initdb: %v", err)
	}
	s.Restart()
	return s
}

// freeAddress is not 127.0.0.1, where a client could take the port while the server is stopped.
func freeAddress(tb testing.TB) netip.AddrPort {
	listener, err := net.Listen("tcp", fmt.Sprintf("127.54.%d.%d:0", rand.N(250)+1, rand.N(250)+1))
	if err != nil {
		tb.Fatal(err)
	}
	defer listener.Close()
	return netip.MustParseAddrPort(listener.Addr().String())
}

// URL names a database that is empty at first, as state.database takes it.
func (s *Server) URL() string { return s.urlOf("postgres") }

func (s *Server) urlOf(database string) string {
	return fmt.Sprintf("postgres://mrf:%s@%s/%s?sslmode=disable", Password, s.Addr, database)
}

// NewDatabase returns the URL of another empty one, for a subtest.
func (s *Server) NewDatabase(tb testing.TB) string {
	tb.Helper()
	name := fmt.Sprint("test", s.databases.Add(1))
	if err := s.exec("CREATE DATABASE " + name); err != nil {
		tb.Fatal(err)
	}
	return s.urlOf(name)
}

// Program returns the path of one of PostgreSQL's own, such as pg_dump.
func (s *Server) Program(name string) string { return filepath.Join(s.bin, name) }

// Stop shuts the server down as pg_ctl does, and waits for that.
func (s *Server) Stop() { s.end(syscall.SIGINT) }

// Crash ends the server without a checkpoint, so that it has to recover.
func (s *Server) Crash() { s.end(syscall.SIGQUIT) }

func (s *Server) end(signal os.Signal) {
	if s.process != nil {
		s.Thaw()
		_ = s.process.Signal(signal) // it may have ended
		<-s.ended
		s.process = nil
	}
}

// Restart stops the server if it runs, and starts it at the same address with the same data.
func (s *Server) Restart() {
	s.tb.Helper()
	s.Stop()
	cmd := s.command("postgres", "-D", "data", "-h", s.Addr.Addr().String(), "-p", fmt.Sprint(s.Addr.Port()), "-k", "", "-N", "300")
	started, ended := make(chan error), make(chan struct{})
	go func() {
		runtime.LockOSThread() // the server ends with the thread that started it
		defer close(ended)
		started <- cmd.Start()
		_ = cmd.Wait() // its log says more
	}()
	s.must(<-started)
	s.process, s.ended = cmd.Process, ended
	wait.Until(s.tb, "PostgreSQL to start", func() bool {
		select {
		case <-ended:
			s.tb.Fatal("postgres ended as it started")
		default:
		}
		return s.exec("SELECT") == nil
	})
}

// Freeze stops every process of the server. Its connections stay open, and get no answer.
func (s *Server) Freeze() { freeze(s.process.Pid) }

// Thaw undoes Freeze.
func (s *Server) Thaw() { thaw(s.process.Pid) }

func (s *Server) exec(statement string) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	conn, err := pgx.Connect(ctx, s.URL())
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, statement)
	return err
}

func (s *Server) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(s.Program(program), args...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = s.dir, []string{"LC_ALL=C"}, &s.log, &s.log, unprivileged()
	return cmd
}

func (s *Server) must(err error) {
	s.tb.Helper()
	if err != nil {
		s.tb.Fatal(err)
	}
}
