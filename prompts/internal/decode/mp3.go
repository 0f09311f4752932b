package decode

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/ims-mrf/mrf/internal/chore"
)

// beginsFrames reports whether frames of one stream follow each other from the offset, as many as
// wanted or else to the end. That is the only header that MP3 and AAC have.
func (in input) beginsFrames(offset int64, frameSize func([]byte) int64, wanted int) bool {
	first := bytesAt(in.file, offset, frameHeaderSize)
	// A steady tone that begins like a frame does so again at each of its periods.
	if size := frameSize(first); size == 0 || bytes.Contains(bytesAt(in.file, offset+1, int(size)), first[:4]) {
		return false
	}
	for count := range wanted {
		header := bytesAt(in.file, offset, frameHeaderSize)
		if offset == in.size || hasMark(header, "TAG") {
			return count > 1
		}
		if frameSize(header) == 0 || header[1]|1 != first[1]|1 || header[2]&0x0C != first[2]&0x0C {
			return false
		}
		offset += frameSize(header)
	}
	return true
}

// nextFrames returns where MPEG frames begin at or soon after an offset, or else -1.
func (in input) nextFrames(offset int64) int64 {
	const enough = 4
	window := bytesAt(in.file, offset, maxGap)
	for i := range window {
		if mpegFrameSize(window[i:]) > 0 && in.beginsFrames(offset+int64(i), mpegFrameSize, enough) {
			return offset + int64(i)
		}
	}
	return -1
}

// openMP3 checks the frames itself, as ffmpeg passes a file that is cut short, and takes a tag or
// padding after the frames for damage.
func (in input) openMP3() (*Audio, error) {
	start := tagSize(in.head)
	if start > in.size {
		return nil, cutShort(uint64(start), uint64(in.size), "bytes")
	}
	switch next := bytesAt(in.file, start, frameHeaderSize); {
	case hasMark(next, "fLaC", "RIFF"):
		return in.openByFFmpeg()
	case adtsFrameSize(next) > 0:
		return in.openAAC(start)
	}
	if start = in.nextFrames(in.skipTags(0)); start < 0 {
		return in.openByFFmpeg()
	}
	parts, end, err := in.mp3Parts(start)
	if err != nil {
		return nil, err
	}
	job, rest := conversion{options: []string{"-f", "mp3"}}, bytesAt(in.file, end, id3v1Size+1)
	// Only from a file does ffmpeg trim the encoder's padding, which would be a gap in a loop.
	if len(parts) > 1 || len(rest) > 0 && (len(rest) != id3v1Size || !hasMark(rest, "TAG")) {
		job.stream = io.MultiReader(parts...)
	}
	audio, err := in.convert(job)
	if err != nil {
		return nil, err
	}
	audio.Warnings = in.afterFrames(end, mpegFrameSize)
	return audio, nil
}

func (in input) openAAC(start int64) (*Audio, error) {
	audio, err := in.openByFFmpeg()
	if err != nil {
		return nil, err
	}
	end, _ := in.followFrames(start, adtsFrameSize)
	if adtsFrameSize(bytesAt(in.file, end, frameHeaderSize)) > 0 {
		audio.Warnings = in.afterFrames(end, adtsFrameSize)
	}
	return audio, nil
}

// afterFrames warns of what follows the last whole frame. A recorded stream may end anywhere, so it is no error.
func (in input) afterFrames(end int64, frameSize func([]byte) int64) []string {
	end = in.skipTags(end)
	switch rest := bytesAt(in.file, end, frameHeaderSize); {
	case frameSize(rest) > 0:
		return []string{"it ends in the middle of a frame, and may be cut short"}
	case in.size-end > maxGap && !hasMark(rest, "APETAGEX"):
		return []string{fmt.Sprintf("its last %d bytes do not begin as audio, and are not played", in.size-end)}
	}
	return nil
}

// mp3Parts returns the runs of frames, of which there are several if files were joined, and where the last ends.
func (in input) mp3Parts(start int64) (parts []io.Reader, end int64, err error) {
	const maxParts = 1000
	for start >= 0 {
		var count uint64
		end, count = in.followFrames(start, mpegFrameSize)
		promised, following := promisedFrames(bytesAt(in.file, start, 64)), in.skipTags(end)
		next := in.nextFrames(following)
		switch {
		case next > following && (count < promised || promised == 0 && following == end):
			return nil, 0, fmt.Errorf("it is damaged: the %d bytes from byte %d are not audio", next-following, following)
		case count < promised:
			return nil, 0, cutShort(promised, count, "frames")
		case len(parts) == maxParts:
			return nil, 0, errors.New("it is damaged: its audio is broken up by tags")
		}
		parts, start = append(parts, io.NewSectionReader(in.file, start, end-start)), next
	}
	return parts, end, nil
}

// followFrames returns the end and the number of the whole frames that follow each other from an offset.
func (in input) followFrames(offset int64, frameSize func([]byte) int64) (end int64, count uint64) {
	var pace chore.Pace
	for end = offset; ; count++ {
		pace.Yield()
		size := frameSize(bytesAt(in.file, end, frameHeaderSize))
		if size == 0 || end+size > in.size {
			return end, count
		}
		end += size
	}
}

func (in input) skipTags(offset int64) int64 {
	for {
		size := tagSize(bytesAt(in.file, offset, frameHeaderSize))
		if size == 0 {
			return offset
		}
		offset += size
	}
}
