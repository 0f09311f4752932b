package prompts

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/amr"
)

// One ffmpeg process takes prompts until it has this many, or this much audio.
const (
	batchFiles  = 8
	batchLength = 20 * time.Second
)

// lane runs one ffmpeg at a time. There are two, so that no short prompt waits for a long one.
type lane int

const (
	shortLane lane = iota
	longLane
	laneCount
)

func laneOf(r *recording) lane {
	if r.info.Duration <= shortPrompt {
		return shortLane
	}
	return longLane
}

// batch is the work of one ffmpeg process.
type batch struct {
	lane     lane
	tasks    []task
	reserved int64 // bytes, already counted in the store's memory
	err      error
}

type task struct {
	file   *file
	source *recording
	jobs   []*amr.Job
}

// startEncoding gives work to each free lane. Each reports on s.batches.
func (s *store) startEncoding(ctx context.Context) {
	// Loading comes first: it makes a prompt playable at all.
	if !s.mayEncode || len(s.due) > 0 || len(s.files) == 0 {
		return
	}
	encodable, known := s.encoders.known()
	if !known {
		if !s.encoding[shortLane] {
			s.encoding[shortLane] = true
			go func() {
				s.encoders.get(ctx)
				s.batches <- &batch{lane: shortLane}
			}()
		}
		return
	}
	s.mayEncode = false
	for lane := range laneCount {
		if s.encoding[lane] {
			continue
		}
		// Room is left for new files, and the rare modes take only what is plainly spare.
		waiting := s.sources(lane)
		b := s.nextBatch(waiting, encodable, amr.CommonModes, s.limits.memory/8*7)
		if len(b.tasks) == 0 {
			b = s.nextBatch(waiting, encodable, math.MaxInt, s.limits.memory/2)
		}
		if len(b.tasks) == 0 {
			s.dropStandIns(lane)
			continue
		}
		b.lane, s.encoding[lane] = lane, true
		s.memory += b.reserved
		go func() {
			var jobs []*amr.Job
			for _, t := range b.tasks {
				jobs = append(jobs, t.jobs...)
			}
			b.err = amr.Encode(ctx, jobs...)
			s.batches <- b
		}()
	}
}

// sources returns the best file of each prompt in the lane: the replaced first, and then the shortest.
func (s *store) sources(lane lane) (files []*file) {
	best := map[string]*file{}
	for _, f := range s.files {
		if f.good == nil {
			continue
		}
		if other := best[f.good.info.Name]; other == nil || betterSource(f.good, other.good) < 0 {
			best[f.good.info.Name] = f
		}
	}
	for _, f := range best {
		if laneOf(f.good) == lane && !f.unencodable {
			files = append(files, f)
		}
	}
	urgency := func(f *file) time.Duration {
		if f.standIn != nil {
			return 0
		}
		return f.good.info.Duration
	}
	slices.SortFunc(files, func(a, b *file) int { return cmp.Compare(urgency(a), urgency(b)) })
	return files
}

// nextBatch takes the first files that lack any of their first count modes, and fit under the ceiling.
func (s *store) nextBatch(files []*file, encodable []*amr.Codec, count int, ceiling int64) *batch {
	b := &batch{}
	var length time.Duration
	for _, f := range files {
		modes := count
		if f.standIn != nil {
			modes = math.MaxInt // it has to take over every caller of the stand-in
		}
		jobs := f.good.jobs(encodable, modes)
		var size int64
		for _, job := range jobs {
			size += job.Size()
		}
		switch {
		case jobs == nil:
			continue
		case s.memory+b.reserved+size > ceiling:
			if count == amr.CommonModes && !s.saidFull {
				s.saidFull = true
				s.log.Warn("some prompts are not encoded in AMR, for lack of memory", "file", f.Path, "limit_mib", s.limits.memory>>20)
			}
			continue
		}
		b.tasks, b.reserved = append(b.tasks, task{f, f.good, jobs}), b.reserved+size
		if length += f.good.info.Duration; len(b.tasks) == batchFiles || length >= batchLength {
			break
		}
	}
	return b
}

func (s *store) finishBatch(b *batch) {
	s.encoding[b.lane], s.mayEncode = false, true
	s.memory -= b.reserved
	if errors.Is(b.err, context.Canceled) {
		return
	}
	for _, t := range b.tasks {
		f := t.file
		if s.files[f.Path] != f || f.good != t.source {
			continue // removed or replaced meanwhile
		}
		next := *f.good
		if f.unencodable = b.err != nil; f.unencodable {
			s.log.Warn("prompt is not encoded in AMR; SIGHUP tries again", "file", f.Path, "reason", b.err)
		} else {
			next.Prompt = next.with(t.jobs)
		}
		s.hold(f, &next, nil)
	}
}

// dropStandIns ends the stand-ins of an idle lane, for which nothing is coming.
func (s *store) dropStandIns(lane lane) {
	for _, f := range s.files {
		if f.standIn != nil && laneOf(f.good) == lane {
			s.hold(f, f.good, nil)
		}
	}
}

// standInFor returns the AMR of the file's present version, which callers go on hearing
// for the moment that a short replacement takes to encode. It is nil if there is none.
func (s *store) standInFor(f *file, replacement *recording) *Prompt {
	if f.good == nil || laneOf(replacement) != shortLane {
		return nil
	}
	standIn := &Prompt{versions: f.playing().versions}
	if standIn.size() == 0 || !s.fits(f, replacement.size()+standIn.size()) {
		return nil
	}
	return standIn
}

// playing returns what calls get of the file.
func (f *file) playing() *recording {
	if f.standIn == nil {
		return f.good
	}
	r := *f.good
	for c := range amrCodecs {
		own := slices.Clone(r.versions[c])
		for _, v := range f.standIn.versions[c] {
			v.readyMade = false
			own = append(own, v)
		}
		r.versions[c] = own
	}
	return &r
}
