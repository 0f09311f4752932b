package siptest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
)

// Line is a log line's attributes as text, with its "msg" and "level".
type Line map[string]string

// Log holds what a server logged, at every level. An error in it fails the test.
type Log struct {
	t     *testing.T
	mu    sync.Mutex
	lines []Line
}

// Write takes one line from a JSON handler.
func (l *Log) Write(data []byte) (int, error) {
	var attrs map[string]any
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err := decoder.Decode(&attrs); err != nil {
		return 0, err
	}
	line := Line{}
	for key, value := range attrs {
		line[key] = fmt.Sprint(value)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lines = append(l.lines, line)
	return len(data), nil
}

// Lines returns those with the given message, or all for "", once the server is at rest.
func (l *Log) Lines(message string) []Line {
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(l.lines), func(line Line) bool { return message != "" && line["msg"] != message })
}

// WantEnded checks that the call of an INVITE has exactly one "call ended" line, and that
// the line has each "key=value". It returns the line.
func (l *Log) WantEnded(invite *Request, attrs ...string) Line {
	l.t.Helper()
	lines := slices.DeleteFunc(l.Lines("call ended"), func(line Line) bool { return line["call_id"] != invite.ID.CallID })
	if len(lines) != 1 {
		l.t.Fatalf("call %s ended %d times in the log, want once: %v", invite.ID.CallID, len(lines), l.Lines(""))
	}
	for _, attr := range attrs {
		if key, want, _ := strings.Cut(attr, "="); lines[0][key] != want {
			l.t.Errorf("the log has %s=%s, want %s: %v", key, lines[0][key], want, lines[0])
		}
	}
	return lines[0]
}

// TakeErrors removes and returns the errors so far, which then do not fail the test.
func (l *Log) TakeErrors() (taken []Line) {
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lines = slices.DeleteFunc(l.lines, func(line Line) bool {
		if line["level"] == "ERROR" {
			taken = append(taken, line)
		}
		return line["level"] == "ERROR"
	})
	return taken
}

func (l *Log) wantNoErrors() {
	for _, line := range l.Lines("") {
		if line["level"] == "ERROR" {
			l.t.Errorf("the server logged an error: %v", line)
		}
	}
}
