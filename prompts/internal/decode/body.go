package decode

import (
	"fmt"
	"io"
)

const maxChannels = 8

// encoding is a way to store audio, apart from any header.
type encoding interface {
	fmt.Stringer
	// open leaves the stream's Format to its caller.
	open(in input, b body) (*Audio, error)
}

// body is the part of a file that holds the audio.
type body struct {
	*io.SectionReader
	rate, channels int
}

// decodeBody reads audio that a header, or a file's name, has described.
func (in input) decodeBody(container string, e encoding, b body) (*Audio, error) {
	_, interleaves := e.(*sampleType)
	switch {
	case b.channels > maxChannels:
		return nil, tooManyChannels(b.channels)
	case b.channels < 1 || b.rate < 1:
		return nil, fmt.Errorf("its %s header is broken: it gives %d channels at %d Hz", container, b.channels, b.rate)
	case b.channels > 1 && !interleaves:
		return nil, fmt.Errorf("it has %d channels of %v, which is read only in mono", b.channels, e)
	}
	audio, err := e.open(in, b)
	if err != nil {
		return nil, err
	}
	audio.Format = describe(container+" "+e.String(), b.rate, b.channels)
	return audio, nil
}

// section returns the size bytes that a header promises at an offset. A size of 0 is one that
// the writer did not know, and reaches to the end of the file.
func (in input) section(offset, size int64) (*io.SectionReader, error) {
	if offset+size > in.size {
		return nil, cutShort(uint64(offset+size), uint64(in.size), "bytes")
	}
	if size == 0 {
		size = in.size - offset
	}
	return io.NewSectionReader(in.file, offset, size), nil
}

// declaredSize returns 0 for the sizes, just under 2 or 4 GiB, that programs put in
// the header when they write to a pipe and cannot know the true one.
func declaredSize(size uint64) uint64 {
	const slack = 1 << 16
	if size > 1<<31-1<<24-slack && size < 1<<31+slack || size > 1<<32-slack && size < 1<<32 {
		return 0
	}
	return size
}

// bytesAt returns up to n bytes. A fault of the disk looks like the end here, and shows when the audio is read.
func bytesAt(r io.ReaderAt, offset int64, n int) []byte {
	b := make([]byte, n)
	n, _ = r.ReadAt(b, offset)
	return b[:n]
}

func tooManyChannels(channels int) error {
	return fmt.Errorf("it has %d channels; the limit is %d", channels, maxChannels)
}

func cutShort(promised, held uint64, unit string) error {
	return fmt.Errorf("it is cut short: its header promises %d %s and it holds %d", promised, unit, held)
}

func describe(encoding string, rate, channels int) string {
	layout := fmt.Sprint(channels, " channels")
	switch channels {
	case 1:
		layout = "mono"
	case 2:
		layout = "stereo"
	}
	return fmt.Sprintf("%s, %d Hz, %s", encoding, rate, layout)
}
