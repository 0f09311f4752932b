package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/song"
)

const packetTime = 20 * time.Millisecond

func (b *bench) library() string { return filepath.Join(b.dir, "songs") }

// songName numbers the songs from 1.
func songName(n int) string { return fmt.Sprintf("%02d/%d", n/1000, n) }

func songFile(folder string, n int) string { return filepath.Join(folder, songName(n)+".wav") }

// frames is how much each of the many calls hears.
func (b *bench) frames() int { return int(b.hold / packetTime) }

// writeSongs makes those that are missing. A song that will be called sounds for as long as it is
// heard, and any other just long enough to differ from the rest.
func (b *bench) writeSongs() error {
	for n := 1; n <= b.songs; n++ {
		file, frames := songFile(b.library(), n), 10
		if n <= b.calls {
			frames = b.frames()
		}
		if _, err := os.Stat(file); err == nil {
			continue
		}
		if err := errors.Join(os.MkdirAll(filepath.Dir(file), 0o700), song.WriteSparse(file, uint16(n), frames, b.length)); err != nil {
			return err
		}
	}
	return nil
}

// excerpt returns a folder of hard links to the first songs.
func (b *bench) excerpt(songs int) (string, error) {
	folder := filepath.Join(b.dir, fmt.Sprint("first-", songs))
	for n := 1; n <= songs; n++ {
		link := songFile(folder, n)
		err := errors.Join(os.MkdirAll(filepath.Dir(link), 0o700), os.Link(songFile(b.library(), n), link))
		if err != nil && !errors.Is(err, os.ErrExist) {
			return "", err
		}
	}
	return folder, nil
}

// writeMusic fills a folder with songs as they are sold: "wav-N" and, given ffmpeg, "mp3-N". Each is
// another stretch of one piece, which saves encoding them all. It returns the formats.
func (b *bench) writeMusic(ctx context.Context, folder string, count int) (formats []string, err error) {
	whole := b.length + time.Duration(count)*time.Second
	music := song.Compose(whole)
	err = os.MkdirAll(folder, 0o700)
	for n := range count {
		err = errors.Join(err, music.Write(filepath.Join(folder, fmt.Sprintf("wav-%d.wav", n)), time.Duration(n)*time.Second, b.length))
	}
	if _, missing := exec.LookPath("ffmpeg"); err != nil || missing != nil {
		return []string{"wav"}, err
	}
	wav, mp3 := filepath.Join(b.dir, "piece.wav"), filepath.Join(b.dir, "piece.mp3")
	err = errors.Join(music.Write(wav, 0, whole), command(ctx, "ffmpeg", "-y", "-i", wav, "-b:a", "192k", mp3))
	for n := range count {
		err = errors.Join(err, command(ctx, "ffmpeg", "-y", "-ss", fmt.Sprint(n), "-t", fmt.Sprint(b.length.Seconds()), "-i", mp3,
			"-c", "copy", filepath.Join(folder, fmt.Sprintf("mp3-%d.mp3", n))))
	}
	return []string{"wav", "mp3"}, err
}
