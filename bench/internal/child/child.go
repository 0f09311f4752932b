// Package child runs "mrf serve" as a process of its own, so that its costs are its alone.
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
)

const (
	startTime = 30 * time.Second
	stopTime  = 3 * time.Second
)

// Server is a running server.
type Server struct {
	// Addr is its SIP host and port, over UDP.
	Addr string

	greeting string
	cmd      *exec.Cmd
	dir      string
	stop     context.CancelFunc
	exited   chan struct{}
}

// Start runs program on a free loopback port with a configuration file, which args may override.
func Start(ctx context.Context, program, config string, args []string) (*Server, error) {
	dir, err := os.MkdirTemp("", "mrf-bench-")
	if err != nil {
		return nil, err
	}
	s := &Server{dir: dir, exited: make(chan struct{})}
	listening, err := s.launch(program, config, args)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot start the server: %w", err), os.RemoveAll(dir))
	}
	select {
	case s.Addr = <-listening:
		return s, nil
	case <-s.exited:
		err = s.Err()
	case <-time.After(startTime):
		err = fmt.Errorf("the server did not listen on UDP within %v", startTime)
	case <-ctx.Done():
		err = ctx.Err()
	}
	s.Stop()
	return nil, err
}

func (s *Server) launch(program, config string, args []string) (listening <-chan string, err error) {
	file := s.ConfigFile()
	if err := os.WriteFile(file, []byte(config), 0o600); err != nil {
		return nil, err
	}
	// A real file, so that the log costs what it does in production.
	log, err := os.Create(s.LogFile())
	if err != nil {
		return nil, err
	}
	defer log.Close()

	lifetime, stop := context.WithCancel(context.Background())
	s.stop = stop
	s.cmd = exec.CommandContext(lifetime, program, append([]string{"serve", "--config", file}, args...)...)
	// The variables of a production server must not move this one off loopback.
	s.cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "MRF_") })
	s.cmd.Stderr, s.cmd.SysProcAttr, s.cmd.WaitDelay = log, attributes(), stopTime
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

func (s *Server) run(greeting io.Reader, started chan<- error, found chan<- string) {
	// Linux ends the server with the thread that started it, so nobody else may have that one.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer close(s.exited)
	err := s.cmd.Start()
	if started <- err; err != nil {
		return
	}
	for lines := bufio.NewReader(greeting); err == nil; {
		var line string
		line, err = lines.ReadString('\n')
		// The greeting comes in one write, so it is whole when nothing more is buffered.
		if s.greeting += line; lines.Buffered() == 0 && s.Listener("udp") != "" {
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
