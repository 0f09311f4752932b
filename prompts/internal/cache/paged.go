package cache

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
)

// A paged entry has these parts. Numbers are big-endian, of 32 bits, and checksums are CRC-32C.
//
//	magic, key, number of pages
//	size and checksum of each page
//	checksum of all that
//	the pages
const (
	magic      = "mrf pages 1\n"
	numberSize = 4
	fixedSize  = len(magic) + len(Key{}) + numberSize
	rowSize    = 2 * numberSize

	// smallEntry is read at once.
	smallEntry = 16 << 10
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Put writes a paged entry.
func (d *Dir) Put(key Key, pages [][]byte) error {
	header := binary.BigEndian.AppendUint32(append([]byte(magic), key[:]...), uint32(len(pages)))
	size := 0
	for _, page := range pages {
		header = binary.BigEndian.AppendUint32(header, uint32(len(page)))
		header = binary.BigEndian.AppendUint32(header, crc32.Checksum(page, castagnoli))
		size += len(page)
	}
	header = binary.BigEndian.AppendUint32(header, crc32.Checksum(header, castagnoli))
	return d.write(key, int64(len(header)+size), func(file io.Writer) error {
		w := bufio.NewWriterSize(file, min(len(header)+size, 64<<10))
		_, _ = w.Write(header) // Flush has the first error
		for _, page := range pages {
			_, _ = w.Write(page)
		}
		return w.Flush()
	})
}

// Entry is a paged entry that is open. It can be read even after its file has been removed.
type Entry struct {
	dir     *Dir
	key     Key
	content content
	size    int64
	pages   []pageRow
}

type pageRow struct {
	offset         int64
	size, checksum uint32
}

type content interface {
	io.ReaderAt
	io.Closer
}

type inMemory struct{ *bytes.Reader }

func (inMemory) Close() error { return nil }

// Get opens a paged entry. Its error may be fs.ErrNotExist or ErrDamaged.
func (d *Dir) Get(key Key) (*Entry, error) {
	file, size, err := d.open(key)
	if err != nil {
		return nil, err
	}
	e := &Entry{dir: d, key: key, size: size}
	if e.content, err = contentOf(file, size); err != nil {
		return nil, err
	}
	if err := e.readHeader(); err != nil {
		e.Close()
		return nil, d.discard(key, err)
	}
	return e, nil
}

// Holds marks a paged entry as used, and reports whether it is there with a good header and all its bytes.
func (d *Dir) Holds(key Key) bool {
	entry, err := d.Get(key)
	entry.Close()
	return err == nil && d.Touch(key)
}

// contentOf takes the file over.
func contentOf(file *os.File, size int64) (content, error) {
	if size > smallEntry {
		return mapFile(file, size), nil
	}
	defer file.Close()
	whole := make([]byte, size)
	_, err := io.ReadFull(file, whole)
	return inMemory{bytes.NewReader(whole)}, err
}

func (e *Entry) readHeader() error {
	fixed := make([]byte, fixedSize)
	if _, err := e.content.ReadAt(fixed, 0); err != nil || !bytes.HasPrefix(fixed, append([]byte(magic), e.key[:]...)) {
		return errors.New("it does not begin as it should")
	}
	count := int64(binary.BigEndian.Uint32(fixed[fixedSize-numberSize:]))
	offset := int64(fixedSize) + count*rowSize + numberSize
	if count == 0 || offset > e.size {
		return fmt.Errorf("it cannot hold %d pages", count)
	}
	header := make([]byte, offset)
	if _, err := e.content.ReadAt(header, 0); err != nil {
		return err
	}
	if end := offset - numberSize; crc32.Checksum(header[:end], castagnoli) != binary.BigEndian.Uint32(header[end:]) {
		return errors.New("its header has the wrong checksum")
	}
	e.pages = make([]pageRow, count)
	for i := range e.pages {
		row := header[fixedSize+i*rowSize:]
		e.pages[i] = pageRow{offset, binary.BigEndian.Uint32(row), binary.BigEndian.Uint32(row[numberSize:])}
		offset += int64(e.pages[i].size)
	}
	if offset != e.size {
		return fmt.Errorf("it has %d of its %d bytes", e.size, offset)
	}
	return nil
}

// Len is the number of pages, which is never 0.
func (e *Entry) Len() int { return len(e.pages) }

// Page returns a new copy of one, or ErrDamaged.
func (e *Entry) Page(i int) ([]byte, error) {
	row := e.pages[i]
	page := make([]byte, row.size)
	if _, err := e.content.ReadAt(page, row.offset); err != nil {
		return nil, e.dir.discard(e.key, err)
	}
	if crc32.Checksum(page, castagnoli) != row.checksum {
		return nil, e.dir.discard(e.key, fmt.Errorf("page %d has the wrong checksum", i))
	}
	return page, nil
}

// Close may be called on nil.
func (e *Entry) Close() {
	if e != nil {
		e.content.Close()
	}
}
