package pager

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/cache"
)

// song is a Sound whose encoder takes so long a page, in fake time. Each page holds its number and the song's.
type song struct {
	id, pages int
	pageTakes time.Duration
	fault     error // comes at page 10
	encodes   atomic.Int32
}

func (s *song) key() cache.Key { return cache.Key{1, byte(s.id), byte(s.id >> 8)} }
func (s *song) Kind() Kind     { return Kind{Long: s.pages >= 20} }

func (s *song) page(i int) []byte {
	return bytes.Repeat([]byte{byte(s.id), byte(i)}, largestPage/2)
}

func (s *song) Encode(ctx context.Context, emit func(int, []byte) error) (pages [][]byte, _ cache.Key, err error) {
	s.encodes.Add(1)
	for i := range s.pages {
		if time.Sleep(s.pageTakes); ctx.Err() != nil || i == 10 && s.fault != nil {
			return nil, cache.Key{}, errors.Join(ctx.Err(), s.fault)
		}
		if pages = append(pages, s.page(i)); i < s.pages-1 {
			if err := emit(i, pages[i]); err != nil {
				return nil, cache.Key{}, err
			}
		}
	}
	return pages, s.key(), nil
}

var ample = Limits{Whole: 1 << 30, ReadAhead: 1 << 30}

// withPager runs a test in fake time, which fails if a goroutine outlives its readers.
func withPager(t *testing.T, limits Limits, test func(t *testing.T, p *Pager, dir string)) {
	t.Parallel()
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		p := New(cache.Open(dir, 1<<30, slog.New(slog.DiscardHandler)), limits)
		p.schedule = newSchedule(1)
		test(t, p, dir)
		time.Sleep(time.Hour)
		if synctest.Wait(); len(p.tracks) > 0 || p.pageBytes.Load() != 0 {
			t.Errorf("%d tracks and %d bytes are left", len(p.tracks), p.pageBytes.Load())
		}
	})
}

func (s *song) open(p *Pager, from time.Duration) *Reader { return p.Open(s.key(), s, from) }

// next takes a page, which must be there and be that one.
func (s *song) next(t *testing.T, r *Reader, i int) {
	t.Helper()
	i %= s.pages
	frames, start, err := r.Next()
	if !bytes.Equal(frames, s.page(i)) || start != time.Duration(i)*PageTime || errors.Is(err, io.EOF) != (i == s.pages-1) {
		t.Fatalf("song %d, page %d: %d bytes from %v, %v", s.id, i, len(frames), start, err)
	}
}

// play takes a page a second, as a pacer does.
func (s *song) play(t *testing.T, r *Reader, from, to int) {
	t.Helper()
	for i := from; i < to; i++ {
		s.next(t, r, i)
		time.Sleep(PageTime)
	}
}

func (s *song) prepare(t *testing.T, p *Pager) {
	t.Helper()
	if err := p.Prepare(t.Context(), s.key(), s, time.Hour); err != nil {
		t.Fatal(err)
	}
	synctest.Wait()
}

func TestASongPlaysWhileItIsEncodedAndLoopsFromTheCache(t *testing.T) {
	withPager(t, ample, func(t *testing.T, p *Pager, _ string) {
		s := &song{pages: 50, pageTakes: 400 * time.Millisecond}
		r := s.open(p, 0)
		if r.Await(); !isLate(r) {
			t.Error("a page came before it was encoded")
		}
		time.Sleep(s.pageTakes)
		s.play(t, r, 0, 120)
		r.Close()

		for from, page := range map[time.Duration]int{0: 0, 30500 * time.Millisecond: 30, time.Hour: 49} {
			synctest.Wait()
			r, start := s.open(p, from), time.Now()
			if r.Await(); time.Since(start) > 0 {
				t.Errorf("a cached page took %v", time.Since(start))
			}
			s.play(t, r, page, page+3)
			r.Close()
		}
		if s.encodes.Load() != 1 || p.Whole(s.key()) != nil {
			t.Errorf("it was encoded %d times, or is in memory whole", s.encodes.Load())
		}
	})
}

func isLate(r *Reader) bool {
	frames, _, err := r.Next()
	return frames == nil && err == nil
}

func TestMemoryFollowsTheCallsAndNotTheSongs(t *testing.T) {
	const songs = 30
	withPager(t, Limits{ReadAhead: songs * 5 * largestPage}, func(t *testing.T, p *Pager, _ string) {
		var all [songs]*song
		var readers [songs][2]*Reader
		for i := range all {
			all[i] = &song{id: i, pages: 40}
			all[i].prepare(t, p)
		}
		for i, s := range all {
			readers[i] = [2]*Reader{s.open(p, 0), s.open(p, 0)}
		}
		for page := range 50 {
			synctest.Wait()
			for i, s := range all {
				s.next(t, readers[i][0], page)
				s.next(t, readers[i][1], page)
			}
			time.Sleep(PageTime)
			// Those that opened first got more, while they were few.
			if resident := p.Stats().Resident; page > maxDepth && (resident == 0 || resident > p.readAhead) {
				t.Fatalf("%d bytes at page %d", resident, page)
			}
		}
		for _, pair := range readers {
			pair[0].Close()
			pair[1].Close()
		}
	})
}

func TestShortSoundsStayWholeWithinTheirLimit(t *testing.T) {
	withPager(t, Limits{Whole: 80 * largestPage}, func(t *testing.T, p *Pager, _ string) {
		for id := range 20 {
			s := &song{id: id, pages: 10}
			got, err := p.ReadAll(t.Context(), s.key(), s)
			if err != nil || len(got) != 10*largestPage || !bytes.HasSuffix(got, s.page(9)) {
				t.Fatalf("sound %d has %d bytes: %v", id, len(got), err)
			}
			synctest.Wait()
			if used := p.memory.Used(); used > p.memory.Limit() || id < 7 && p.Whole(s.key()) == nil {
				t.Fatalf("after %d sounds, %d bytes are in use", id, used)
			}
		}
		if p.Whole((&song{}).key()) != nil {
			t.Error("the oldest has stayed")
		}
	})
}

func TestASoundOfOnePageLoopsAtAnyRate(t *testing.T) {
	withPager(t, Limits{}, func(t *testing.T, p *Pager, _ string) {
		s := &song{pages: 1}
		r := s.open(p, 0)
		defer r.Close()
		r.Await()
		for range 100 {
			s.next(t, r, 0)
		}
	})
}

func TestTheCacheIsLostUnderAPlayingSong(t *testing.T) {
	for name, harm := range map[string]func(path string) error{
		"deleted":   os.Remove,
		"cut short": func(path string) error { return os.Truncate(path, 100) },
		"overwritten": func(path string) error {
			file, err := os.OpenFile(path, os.O_WRONLY, 0)
			if err == nil {
				_, err = file.WriteAt([]byte("rust"), 30*largestPage)
				file.Close()
			}
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			withPager(t, Limits{}, func(t *testing.T, p *Pager, dir string) {
				s := &song{pages: 60, pageTakes: 10 * time.Millisecond}
				s.prepare(t, p)
				r := s.open(p, 0)
				r.Await()
				s.play(t, r, 0, 10)
				entries, _ := filepath.Glob(filepath.Join(dir, "v1/01/*"))
				if err := harm(entries[0]); err != nil {
					t.Skip("this system changes no open file: ", err)
				}
				s.play(t, r, 10, 130)
				r.Close()
				synctest.Wait()
				if s.prepare(t, p); s.encodes.Load() != 2 || !p.disk.Touch(s.key()) {
					t.Errorf("encoded %d times, or not cached again", s.encodes.Load())
				}
			})
		})
	}
}

var longEncoders = placesOf[Kind{Long: true}]

func TestManyColdSongsBeginAtOnceAndGuidancePassesThem(t *testing.T) {
	withPager(t, Limits{}, func(t *testing.T, p *Pager, _ string) {
		var (
			songs   []*song
			readers []*Reader
		)
		for id := range longEncoders + 2 {
			songs = append(songs, &song{id: id, pages: 25, pageTakes: 100 * time.Millisecond})
			readers = append(readers, songs[id].open(p, 0))
			synctest.Wait()
		}
		readers[longEncoders+1].Close() // it leaves before its turn
		guidance := &song{id: 999, pages: 2}
		r := guidance.open(p, 0)
		r.Await()
		guidance.next(t, r, 0)
		r.Close()

		time.Sleep(150 * time.Millisecond)
		if !isLate(readers[longEncoders]) {
			t.Error("more songs are encoded than there are places")
		}
		for page := range 10 {
			for i, s := range songs[:longEncoders] {
				s.next(t, readers[i], page)
			}
			time.Sleep(PageTime)
		}
		songs[longEncoders].next(t, readers[longEncoders], 0)
		for _, r := range readers {
			r.Close()
		}
		time.Sleep(time.Hour)
		if cached := slices.IndexFunc(songs, func(s *song) bool { return !p.disk.Touch(s.key()) }); cached != longEncoders+1 {
			t.Errorf("the first %d songs are cached", cached)
		}
	})
}

func TestSongsThatNobodyListensToGiveUpTheirPlaces(t *testing.T) {
	withPager(t, Limits{}, func(t *testing.T, p *Pager, _ string) {
		const pageTakes = 100 * time.Millisecond
		for id := range longEncoders {
			(&song{id: id, pages: 25, pageTakes: pageTakes}).open(p, 0).Close()
			synctest.Wait()
		}
		for id := range 3 {
			s, start := &song{id: 100 + id, pages: 25, pageTakes: pageTakes}, time.Now()
			// It waits for one to notice, and for its own first six pages.
			if err := p.Prepare(t.Context(), s.key(), s, 5*PageTime); err != nil || time.Since(start) > 7*pageTakes {
				t.Errorf("song %d took %v: %v", id, time.Since(start), err)
			}
		}
		if failed := p.Stats().FailedEncodes; failed > 0 {
			t.Errorf("%d count as failed", failed)
		}
	})
}

func TestAFailureComesAfterThePagesBeforeIt(t *testing.T) {
	withPager(t, ample, func(t *testing.T, p *Pager, _ string) {
		s := &song{pages: 50, pageTakes: 900 * time.Millisecond, fault: errors.New("broken")}
		r := s.open(p, 0)
		defer r.Close()
		time.Sleep(PageTime)
		s.play(t, r, 0, 10)
		if _, _, err := r.Next(); !errors.Is(err, s.fault) || p.Stats().FailedEncodes != 1 {
			t.Errorf("after the last page: %v", err)
		}
		s.fault = nil
		s.prepare(t, p)
	})
}

func TestStopEndsEncodersAndReaders(t *testing.T) {
	withPager(t, ample, func(t *testing.T, p *Pager, _ string) {
		s := &song{pages: 50, pageTakes: time.Second}
		r := s.open(p, 0)
		defer r.Close()
		p.Stop()
		if _, _, err := r.Next(); !errors.Is(err, context.Canceled) {
			t.Errorf("after Stop: %v", err)
		}
		s.prepare(t, p)
	})
}

func TestWithoutACacheASongIsKeptInMemory(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		p := New(nil, Limits{Whole: 100 * largestPage})
		fits, tooLong := &song{id: 1, pages: 50}, &song{id: 2, pages: 90}
		for range 2 {
			for _, s := range []*song{fits, tooLong} {
				if got, err := p.ReadAll(t.Context(), s.key(), s); err != nil || len(got) != s.pages*largestPage {
					t.Errorf("%d bytes: %v", len(got), err)
				}
				synctest.Wait()
			}
		}
		if fits.encodes.Load() != 1 || tooLong.encodes.Load() != 2 {
			t.Errorf("encoded %d and %d times", fits.encodes.Load(), tooLong.encodes.Load())
		}
	})
}

func TestNextAllocatesNothing(t *testing.T) {
	r, pages := &Reader{}, []*page{{frames: []byte{1}}, {frames: []byte{2}, index: 1, last: true}}
	if allocations := testing.AllocsPerRun(100, func() {
		r.push(pages[0])
		r.push(pages[1])
		for range 3 {
			_, _, _ = r.Next()
		}
	}); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}
