package testenv

import (
	"strings"
	"sync"
)

// Buffer keeps a log or a program's output, which a test may read while it is being written.
type Buffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

// String returns what has been written so far.
func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// Has reports whether text has been written.
func (b *Buffer) Has(text string) bool { return strings.Contains(b.String(), text) }
