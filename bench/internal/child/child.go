// Package child runs a server as a process of its own, so that its costs are its alone.
package child

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/testbed"
)

const (
	startTime   = 30 * time.Second
	stopTime    = 3 * time.Second
	maxGreeting = 64 << 10
)

var errNotListening = fmt.Errorf("the server did not listen on UDP within %v", startTime)

// Server is a running server.
type Server struct {
	// Addr is its SIP host and port, over UDP.
	Addr string

	host     testbed.Host
	greeting string
	cmd      *exec.Cmd
	dir      string
	stop     context.CancelFunc
	exited   chan struct{}
}

// Start runs "mrf serve" with a configuration file, which args may override.
func Start(ctx context.Context, host testbed.Host, program, config string, args []string) (*Server, error) {
	s, err := newServer(host)
	if err != nil {
		return nil, err
	}
	var listening <-chan string
	if err = os.WriteFile(s.ConfigFile(), []byte(config), 0o600); err == nil {
		listening, err = s.launch(append([]string{program, "serve", "--config", s.ConfigFile()}, args...))
	}
	if err != nil {
		return nil, s.abandon(err)
	}
	select {
	case s.Addr = <-listening:
		return s, nil
	case <-s.exited:
		err = s.Err()
	case <-time.After(startTime):
		err = errNotListening
	case <-ctx.Done():
		err = ctx.Err()
	}
	s.Stop()
	return nil, err
}

func newServer(host testbed.Host) (*Server, error) {
	dir, err := os.MkdirTemp("", "mrf-bench-")
	return &Server{host: host, dir: dir, exited: make(chan struct{})}, err
}

func (s *Server) abandon(cause error) error {
	return errors.Join(fmt.Errorf("cannot start the server: %w", cause), os.RemoveAll(s.dir))
}

// launch sends the address in mrf's greeting, if one comes.
func (s *Server) launch(command []string) (listening <-chan string, err error) {
	// A real file, so that the log costs what it does in production.
	log, err := os.Create(s.LogFile())
	if err != nil {
		return nil, err
	}
	defer log.Close()

	lifetime, stop := context.WithCancel(context.Background())
	s.stop = stop
	s.cmd = Command(lifetime, command[0], command[1:]...)
	s.cmd.Stderr, s.cmd.WaitDelay = log, stopTime
	s.cmd.Cancel = func() error { return s.cmd.Process.Signal(syscall.SIGINT) }
	greeting, err := s.cmd.StdoutPipe()
	found, started := make(chan string, 1), make(chan error)
	if err == nil {
		go s.run(greeting, started, found)
		err = <-started
	}
	if err != nil {
		stop()
	}
	return found, err
}

// Command makes a process that, on Linux, ends with the thread that starts it.
func Command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	// The variables of a production server must not move this one off its test bed.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "MRF_") })
	cmd.SysProcAttr = attributes()
	return cmd
}

func (s *Server) run(greeting io.Reader, started chan<- error, found chan<- string) {
	// Linux ends the server with the thread that started it, so nobody else may have that one.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer close(s.exited)
	err := s.host.Start(s.cmd)
	if started <- err; err != nil {
		return
	}
	for lines := bufio.NewReader(greeting); err == nil; {
		var line string
		line, err = lines.ReadString('\n')
		if len(s.greeting) < maxGreeting {
			s.greeting += line
		}
		// The greeting comes in one write, so it is whole when nothing more is buffered.
		if lines.Buffered() == 0 && s.Listener("udp") != "" {
			found <- s.Listener("udp")
			break
		}
	}
	_ = s.cmd.Wait() // Err tells how it ended
}

// Listener is the host and port of the first listener with a scheme, such as "tcp" or "http".
func (s *Server) Listener(scheme string) string {
	_, rest, _ := strings.Cut(s.greeting, scheme+"://")
	addr, _, _ := strings.Cut(rest, "\n")
	return addr
}

func (s *Server) PID() int { return s.cmd.Process.Pid }

func (s *Server) ConfigFile() string { return filepath.Join(s.dir, "mrf.yaml") }

func (s *Server) LogFile() string { return filepath.Join(s.dir, "log") }

// Hangup sends SIGHUP.
func (s *Server) Hangup() error { return s.cmd.Process.Signal(syscall.SIGHUP) }

// ExitCode may be called after Stop. It is -1 if the server had to be killed.
func (s *Server) ExitCode() int { return s.cmd.ProcessState.ExitCode() }

// Err is nil while the server runs, and then holds the end of its log.
func (s *Server) Err() error {
	select {
	case <-s.exited:
		return fmt.Errorf("the server ended (%s): %s", s.cmd.ProcessState, s.lastWords())
	default:
		return nil
	}
}

func (s *Server) lastWords() string {
	const most = 600
	log, err := os.Open(s.LogFile())
	if err != nil {
		return err.Error()
	}
	defer log.Close()
	_, _ = log.Seek(-most, io.SeekEnd) // a shorter log is read whole
	tail, _ := io.ReadAll(log)
	return strings.TrimSpace(string(tail))
}

// Stop ends the server, by force if need be, and removes its files.
func (s *Server) Stop() {
	s.stop()
	<-s.exited
	_ = os.RemoveAll(s.dir) // they are in the temporary folder
}
