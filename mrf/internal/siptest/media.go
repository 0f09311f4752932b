package siptest

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/rtpengine"
)

// Silence is the Prompt of packets that fill a pause or a gap.
const Silence = "silence"

// Span is an unbroken run of one prompt from one port to one address. Repeats with no gap
// between them are one Span. The padding of a program's last packet is left out.
type Span struct {
	Prompt     string
	From, To   netip.AddrPort
	Format     rtpengine.Format
	Start, End time.Duration
}

// String is as in "hello 0s-1s".
func (s Span) String() string { return fmt.Sprintf("%s %v-%v", s.Prompt, s.Start, s.End) }

// Media stands in for the RTP engine of every server, and records what they send.
type Media struct {
	epoch time.Time

	mu       sync.Mutex // guards the streams too
	names    map[[sha256.Size]byte]string
	open     map[netip.AddrPort]*stream
	spans    []*Span
	lastPort uint16
	capacity int
}

func newMedia(epoch time.Time) *Media {
	const firstPort, pairs = 20000, 10000
	return &Media{
		epoch: epoch, names: map[[sha256.Size]byte]string{}, open: map[netip.AddrPort]*stream{},
		lastPort: firstPort - 2, capacity: pairs,
	}
}

// Limit sets how many streams may be open at once.
func (m *Media) Limit(streams int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.capacity = streams
}

// OpenStream is a media.Opener. No port is given out twice.
func (m *Media) OpenStream(local netip.Addr, notify func(rtpengine.Event)) (media.Stream, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.open) >= m.capacity {
		return nil, rtpengine.ErrNoPorts
	}
	m.lastPort += 2
	s := &stream{media: m, addr: netip.AddrPortFrom(local, m.lastPort), notify: notify}
	m.open[s.addr] = s
	return s, nil
}

// Open lists the RTP ports that are open now.
func (m *Media) Open() []netip.AddrPort {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.SortedFunc(maps.Keys(m.open), netip.AddrPort.Compare)
}

// Heard returns what was sent to an address up to now, by rising Start.
func (m *Media) Heard(to netip.AddrPort) []Span {
	m.mu.Lock()
	defer m.mu.Unlock()
	var heard []Span
	for _, recorded := range m.spans {
		span := *recorded
		if span.End = min(span.End, m.now()); span.To == to && span.Start < span.End {
			heard = append(heard, span)
		}
	}
	slices.SortStableFunc(heard, func(a, b Span) int { return cmp.Compare(a.Start, b.Start) })
	return heard
}

// HeardAt returns what an address was being sent at a past instant: more than one Span
// means two sources at once.
func (m *Media) HeardAt(to netip.AddrPort, at time.Duration) []Span {
	return slices.DeleteFunc(m.Heard(to), func(s Span) bool { return at < s.Start || at >= s.End })
}

// Press sends key presses to a server's port. Like the engine, a stream hears them only if
// telephone events were negotiated.
func (m *Media) Press(port netip.AddrPort, digits string) {
	m.mu.Lock()
	s := m.open[port]
	listens := s != nil && s.peer.DTMFPayloadType != 0 && s.notify != nil
	m.mu.Unlock()
	if listens {
		for _, digit := range digits {
			s.notify(rtpengine.Event{Kind: rtpengine.Digit, Digit: digit})
		}
	}
}

func (m *Media) now() time.Duration { return time.Since(m.epoch) }

// learn lets a sound be known by its bytes, which are all that a Program tells of it.
func (m *Media) learn(name string, audio rtpengine.Audio) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.names[sha256.Sum256(samplesOf(audio))] = name
}

func (m *Media) nameOf(audio rtpengine.Audio) string {
	return cmp.Or(m.names[sha256.Sum256(samplesOf(audio))], "unknown")
}

func samplesOf(audio rtpengine.Audio) []byte {
	return audio.Payload(rtpengine.Format{Codec: rtpengine.PCMU, PacketTime: 20 * time.Millisecond})
}
